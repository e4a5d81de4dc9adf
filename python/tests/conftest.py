"""These tests run on the installed package. LODESTAR names the program to compare it with; scripts/test sets that."""

import json
import os
import subprocess

import pytest


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def program():
    def run(arguments):
        command = [os.environ.get("LODESTAR", "lodestar"), "solve", "--json", *arguments.split()]
        done = subprocess.run(command, capture_output=True, text=True, timeout=300)
        return json.loads(done.stdout or "null"), done.stderr

    return run
