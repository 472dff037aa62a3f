from dispatchctl.cli.main import main

main(prog_name="dispatchctl")
