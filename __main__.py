from .batch.cli import run

run()
