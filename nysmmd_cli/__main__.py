from nysmmd_cli.cli.main import main

main(prog_name="nysmmd")
