from lsdpf_cli.main import main

main()
