"""List the search methods, or show one's parameters."""

import argparse


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME", nargs="?", help="the method to describe in full")


def run(arguments: argparse.Namespace) -> None:
    from milkrun.method_registry import METHODS, choose
    from milkrun.methods.parameters import declared

    if arguments.name is None:
        for each in METHODS.values():
            print(f"{each.name:<15}{each.about}\n{'':<15}{each.credit}")
        print("\n`milkrun methods NAME` shows what --set can change.")
        return
    method = choose(arguments.name).method
    print(f"{method.name}: {method.about}\nSource: {method.credit}")
    if method.iteration:
        budget = f"{method.seconds:g} s" if method.seconds else f"{method.iterations} iterations"
        print(f"An iteration is {method.iteration}. The default budget is {budget}.")
    parameters = declared(method.settings)
    for name, parameter in parameters.items():
        mark = "" if parameter.published else " *"
        print(f"\n{name} = {str(parameter.default).lower()}{mark}")
        print(f"    {parameter.about}\n    {parameter.allowed}")
    if not all(parameter.published for parameter in parameters.values()):
        print("\n* The source gives no value, so this default is milkrun's choice.")
