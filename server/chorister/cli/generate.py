"""`chorister generate`: endpoints in Python."""

import os
from argparse import Namespace

from chorister.cli.common import SUCCESS, emit, language_or_fail, report
from chorister.runtime.contract import contract_of
from chorister.runtime.generate.python import python_module
from chorister.workspace.workspace import Options, Workspace


def run(arguments: Namespace) -> int:
    path = arguments.file
    analysis = Workspace().analyse_file(path, language_or_fail(path), Options(arguments.budget))
    if (status := report(analysis)) == SUCCESS:
        contract = contract_of(analysis, arguments.protocol, arguments.role)
        emit(python_module(contract, os.path.basename(path), arguments.role))
    return status
