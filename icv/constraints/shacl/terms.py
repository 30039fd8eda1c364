"""The terms of SHACL, with those of its advanced features and of SHACL-JS."""

from pyoxigraph import NamedNode

from icv.rdf import vocabulary as v
from icv.rdf.terms import Term

DASH = "http://datashapes.org/dash#"
ALL_DEACTIVATED = "no shape was checked, since every one that has a target is deactivated"
_NAMES = """
AbstractResult AndConstraintComponent BlankNode BlankNodeOrIRI BlankNodeOrLiteral ClassConstraintComponent
ClosedConstraintComponent ConstraintComponent DatatypeConstraintComponent DisjointConstraintComponent
EqualsConstraintComponent ExpressionConstraintComponent Function HasValueConstraintComponent IRI IRIOrLiteral
InConstraintComponent Info JSConstraint JSConstraintComponent JSExecutable JSFunction JSLibrary JSRule
JSTarget JSTargetType JSValidator LanguageInConstraintComponent LessThanConstraintComponent
LessThanOrEqualsConstraintComponent Literal MaxCountConstraintComponent MaxExclusiveConstraintComponent
MaxInclusiveConstraintComponent MaxLengthConstraintComponent MinCountConstraintComponent
MinExclusiveConstraintComponent MinInclusiveConstraintComponent MinLengthConstraintComponent
NodeConstraintComponent NodeKind NodeKindConstraintComponent NodeShape NotConstraintComponent
OrConstraintComponent Parameter Parameterizable PatternConstraintComponent PrefixDeclaration
PropertyConstraintComponent PropertyGroup PropertyShape QualifiedMaxCountConstraintComponent
QualifiedMinCountConstraintComponent ResultAnnotation Rule SPARQLAskExecutable SPARQLAskValidator
SPARQLConstraint SPARQLConstraintComponent SPARQLConstructExecutable SPARQLExecutable SPARQLFunction
SPARQLRule SPARQLSelectExecutable SPARQLSelectValidator SPARQLTarget SPARQLTargetType SPARQLUpdateExecutable
Severity Shape Target TargetType TripleRule UniqueLangConstraintComponent ValidationReport ValidationResult
Validator Violation Warning XoneConstraintComponent alternativePath and annotationProperty annotationValue
annotationVarName ask class closed condition conforms construct datatype deactivated declare defaultValue
description detail disjoint entailment equals expression filterShape flags focusNode group hasValue
ignoredProperties in intersection inversePath js jsFunctionName jsLibrary jsLibraryURL labelTemplate
languageIn lessThan lessThanOrEquals maxCount maxExclusive maxInclusive maxLength message minCount
minExclusive minInclusive minLength name namespace node nodeKind nodeValidator nodes not object oneOrMorePath
optional or order parameter path pattern predicate prefix prefixes property propertyValidator
qualifiedMaxCount qualifiedMinCount qualifiedValueShape qualifiedValueShapesDisjoint result resultAnnotation
resultMessage resultPath resultSeverity returnType rule select severity shapesGraph shapesGraphWellFormed
sourceConstraint sourceConstraintComponent sourceShape sparql subject suggestedShapesGraph target targetClass
targetNode targetObjectsOf targetSubjectsOf this union uniqueLang update validator value xone zeroOrMorePath
zeroOrOnePath
"""
KNOWN = _NAMES.split()


def sh(name: str) -> NamedNode:
    return NamedNode(v.SH + name)


def local(term: Term) -> str:
    """The name of a term of SHACL, and nothing for any other."""
    is_shacl = isinstance(term, NamedNode) and term.value.startswith(v.SH)
    return term.value.removeprefix(v.SH) if is_shacl else ""
