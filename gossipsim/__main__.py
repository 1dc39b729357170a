from gossipsim.cli import main

main()
