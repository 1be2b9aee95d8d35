from thor_cli import main

main()
