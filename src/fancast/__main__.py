from fancast.cli.main import run

run()
