"""A solve among threads, processes, signals and terminals. None of these solves would ever end by itself."""

import contextlib
import multiprocessing
import os
import pty
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import lodestar
import numpy as np
import pytest
from shapes import QUICK, cube

ENDLESS = dict(res=16, wpp=2**32 - 1, method="uniform", backend="cpu")
PATIENCE = 120


def test_a_callback_follows_a_solve_in_its_thread_and_stops_it():
    seen = []

    def follow(progress):
        seen.append((threading.get_ident(), *progress))
        return len(seen) > 2 and progress.wpp > 2

    with pytest.warns(lodestar.LodestarWarning, match="interrupted"):
        result = cube().solve(**ENDLESS, progress=follow)
    threads, *figures = zip(*seen, strict=True)
    assert set(threads) == {threading.get_ident()} and all(list(own) == sorted(own) for own in figures)
    assert result.statistics["interrupted"] and result.error is not None


def test_a_callbacks_exception_stops_the_solve_and_the_solver_goes_on():
    solver = cube().solver()
    with pytest.raises(ZeroDivisionError):
        solver.solve(**ENDLESS, progress=lambda _: 1 / 0)
    assert solver.solve(**QUICK).statistics["wpp"] == 4


@pytest.mark.filterwarnings("ignore:.*interrupted")
def test_other_threads_run_and_solve_meanwhile():
    scene, has_begun, is_done = cube(), threading.Event(), threading.Event()
    with ThreadPoolExecutor(4) as pool:
        endless = pool.submit(scene.solve, **ENDLESS, progress=lambda _: has_begun.set() or is_done.is_set())
        try:
            assert has_begun.wait(PATIENCE)
            answers = list(pool.map(lambda _: scene.solve(**QUICK).values.tobytes(), range(3), timeout=PATIENCE))
            assert not endless.done() and len(set(answers)) == 1
        finally:
            is_done.set()


def values_of(seed):
    return cube().solve(**QUICK, seed=seed).values


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_process_solves_after_its_parent_has():
    own = values_of(7)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(values_of, [7]).get(PATIENCE), own)


@pytest.mark.parametrize("scene, method", [("maze", "full"), ("heatsink", "hybrid"), ("spiral", "uniform")])
def test_ctrl_c_stops_a_solve_and_keeps_its_estimate(scene, method):
    script = f"""
import lodestar, os, signal, threading
signal.signal(signal.SIGINT, signal.default_int_handler)
scene = lodestar.Scene.open("{scene}")
threading.Timer(1.5, os.kill, [os.getpid(), signal.SIGINT]).start()
try:
    scene.solve(res=16, wpp=2**32 - 1, method="{method}", backend="cpu")
except KeyboardInterrupt as interruption:
    print(interruption.result and interruption.result.statistics["interrupted"])
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=PATIENCE)
    # In the thin spiral, not even one batch of whole walks need have ended.
    assert done.stdout in ["True\n"] + ["None\n"] * (scene == "spiral") and (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("progress", [True, False])
def test_a_terminal_gets_a_bar(progress):
    script = f"import lodestar; lodestar.Scene.open('maze').solve(res=16, seconds=0.5, progress={progress})"
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [sys.executable, "-c", script], stderr=terminal, env={**os.environ, "TERM": "xterm"}
    ) as child:
        os.close(terminal)
        shown = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(screen, 4096):
                shown += chunk
    os.close(screen)
    assert child.returncode == 0 and (b" wpp" in shown) == progress
