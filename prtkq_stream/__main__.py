from prtkq_stream.cli.main import main

main(prog_name="prtkq")
