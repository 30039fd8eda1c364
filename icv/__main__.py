from icv.cli.main import main

main()
