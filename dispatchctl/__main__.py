"""The program's entry point."""

import gc


def run() -> None:
    # Starting makes many objects and no garbage, and ending frees them all anyway. Collecting there is a fifth of a
    # short command's time.
    gc.set_threshold(50_000)
    from dispatchctl.cli.main import main

    try:
        main(prog_name="dispatchctl")
    finally:
        gc.freeze()


if __name__ == "__main__":
    run()
