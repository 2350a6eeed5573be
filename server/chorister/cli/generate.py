"""`chorister generate`: endpoints in Python."""

import os
from argparse import Namespace

from chorister.cli.common import SUCCESS, analyse, emit, report
from chorister.runtime.contract import contract_of
from chorister.runtime.generate.python import python_module


def run(arguments: Namespace) -> int:
    analysis = analyse(arguments)
    if (status := report(analysis)) == SUCCESS:
        contract = contract_of(analysis, arguments.protocol, arguments.role)
        emit(python_module(contract, os.path.basename(arguments.file), arguments.role))
    return status
