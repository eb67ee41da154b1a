import csv
import shlex
import shutil
from pathlib import Path

import pytest
from click.testing import CliRunner

from prtkq_daemon.demo.survey import save_survey
from prtkq_stream.cli.main import main


@pytest.fixture(scope="session")
def saved_survey(tmp_path_factory):
    folder = tmp_path_factory.mktemp("survey")
    save_survey(folder, pictures=False)
    return folder


@pytest.fixture
def prtkq(saved_survey, tmp_path, monkeypatch):
    """Runs a command line in a folder that holds the synthetic survey."""
    shutil.copytree(saved_survey, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        outcome = CliRunner().invoke(main, shlex.split(line), catch_exceptions=False)
        assert outcome.exit_code == status, outcome.output
        return outcome

    return run


@pytest.fixture
def rewrite():
    """Changes a CSV file's rows by a function, which drops a row by returning nothing."""

    def run(name, change):
        with Path(name).open(newline="") as file:
            rows = [changed for row in csv.DictReader(file) if (changed := change(row))]
        with Path(name).open("w", newline="") as file:
            writer = csv.DictWriter(file, rows[0])
            writer.writeheader()
            writer.writerows(rows)

    return run
