from milkrun.cli import main
from milkrun_runtime.local.process import free_port


def test_a_private_stack_takes_no_address(capsys):
    assert main(["replay", "day.csv", "--local", "--address", f"127.0.0.1:{free_port()}"]) == 2
    assert "--local" in capsys.readouterr().err
