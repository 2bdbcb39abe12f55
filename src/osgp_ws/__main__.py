from osgp_ws.cli.main import main

main()
