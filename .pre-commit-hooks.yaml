- id: icv
  name: icv
  description: Check RDF data against OWL constraints and SHACL shapes
  language: python
  entry: icv validate
  # A constraint can span files, so the settings or `args` say what to check, not the commit.
  pass_filenames: false
  always_run: true
