from tws.cli.main import main

main()
