"""The package as a guest in a process: signals, threads, forks, locales and memory."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import running
from running import run

import teq

ENDLESS = {
    "many samples": "teq.sk(12, samples=1e7, device='cpu', threads=2)",
    "a large sample": "teq.sk(22, 0.1, method='paper', tol=1e-12, levels=8, device='cpu', threads=2)",
}


def python(code, **options):
    return run([sys.executable, "-c", f"import teq, numpy as np\n{code}"], **options)


@pytest.mark.parametrize("job", ENDLESS)
def test_long_work_has_a_bar_and_takes_ctrl_c(job):
    code = f"""import teq
try:
    {ENDLESS[job]}
except KeyboardInterrupt as interrupt:
    done = interrupt.finished
    assert len(done) == 0 or (done[-3:].E1 == teq.sk(12, pick=done.sample[-3:], device='cpu').E1).all()
    print(len(done), teq.sk(6).status[0])"""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], **pipes) as process:
        assert b"teq: " in os.read(process.stderr.fileno(), 4096)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=60)
    count, status = output.split()
    assert status == b"ok" and (0 < int(count) < 1e7 if job == "many samples" else int(count) == 0), errors


class Alarm(Exception):
    pass


@pytest.fixture
def alarm():
    def ring(*_):
        raise Alarm

    former = signal.signal(signal.SIGALRM, ring)
    yield partial(signal.setitimer, signal.ITIMER_REAL)
    signal.setitimer(signal.ITIMER_REAL, 0)
    signal.signal(signal.SIGALRM, former)


def test_work_that_was_thought_brief_takes_signals_too(alarm, monkeypatch):
    monkeypatch.setattr("teq._engines.BRIEF_VALUES", np.inf)
    alarm(0.2)
    with pytest.raises(Alarm):
        teq.sk(20, samples=1e6, device="cpu", threads=1)


def test_reading_takes_signals(alarm):
    os.mkfifo("endless")
    alarm(0.2)
    with pytest.raises(Alarm):
        teq.chain("endless")
    os.close(os.open("endless", os.O_WRONLY))  # lets the reader end
    assert teq.chain([[0, 1], [3, 0]]).ok.all()


def test_short_or_quiet_work_prints_nothing():
    code = "teq.sk(8); teq._waiting.SECONDS_BEFORE_BAR = 0; teq.sk(16, samples=100, quiet=True)"
    done = python(code)
    assert done.stdout == done.stderr == ""


def test_the_gil_is_released(monkeypatch):
    """With no switches by the clock, the other thread runs only if the solver lets go."""
    monkeypatch.setattr("teq._engines.BRIEF_VALUES", np.inf)
    solver, may_go, has_run = teq.Solver("cpu", threads=1), threading.Event(), []
    other = threading.Thread(target=lambda: may_go.wait() and has_run.append(True))
    true_run = teq._core.run
    monkeypatch.setattr("teq._core.run", lambda handle: (may_go.set(), true_run(handle), seen.extend(has_run))[1])
    seen, interval = [], sys.getswitchinterval()
    other.start()
    sys.setswitchinterval(1000)
    try:
        solver.sk(16, samples=50)
    finally:
        sys.setswitchinterval(interval)
    other.join()
    assert seen


def barriers(seed, solver=teq):
    return [solver.sk(10, samples=count, seed=seed, properties=True).barrier.tolist() for count in (1, 50, 500)]


def test_threads_share_a_solver():
    solver = teq.Solver("cpu")
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(partial(barriers, solver=solver), range(12))) == [barriers(k, solver) for k in range(12)]


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", "forkserver", "spawn"])
def test_multiprocessing_after_a_solve(method):
    solver = teq.Solver("cpu", threads=2)
    calls = [partial(solver.sk, samples=500), partial(teq.sk, samples=50, threads=2, device="cpu", properties=True)]
    expected = [[call(size).E1.tolist() for size in (6, 10)] for call in calls]
    with multiprocessing.get_context(method).Pool(2) as pool:
        found = [pool.map_async(call, (6, 10)).get(timeout=100) for call in calls]
    assert [[result.E1.tolist() for result in results] for results in found] == expected


def test_a_locale_with_a_decimal_comma():
    source = 'LC_NUMERIC\ndecimal_point ","\nthousands_sep ""\ngrouping -1\nEND LC_NUMERIC\n'
    run(["localedef", "-c", "./comma"], input=source, status=None)
    if not Path("comma/LC_NUMERIC").exists():
        pytest.skip("no locale can be made here")
    code = """import locale; locale.setlocale(locale.LC_NUMERIC, 'comma'); assert locale.str(0.5) == '0,5'
teq.sk(8, '0.1:0.3:0.1', samples=200, field=0.5, export='own', device='cpu', threads=2).to_csv('rows.csv')
assert locale.str(0.5) == '0,5'"""
    python(code, env={"LOCPATH": os.getcwd()})
    rows = running.teq("sk -N 8 -T 0.1:0.3:0.1 --samples 200 --field 0.5 --export out").stdout
    assert Path("rows.csv").read_text() == rows
    assert all(path.read_text() == Path("own", path.name).read_text() for path in Path("out").iterdir())


def test_a_reader_that_runs_out_of_memory_raises():
    code = """import resource
rates = np.ones((3000, 3000), 'i1'); teq.chain([[0, 1], [3, 0]], device='cpu')
size = int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + (150 << 20),) * 2)
try:
    teq.chain(rates, kind='counts', device='cpu')
except MemoryError as error:
    print(error, teq.chain([[0, 1], [3, 0]], device='cpu', threads=1).E1.round(6))"""
    assert python(code).stdout == "out of memory [4.]\n"


def test_calls_leak_nothing():
    code = """import resource, warnings
warnings.simplefilter('ignore')
def calls(count):
    for _ in range(count):
        teq.ising(np.ones((3, 3)), T=[1, 2], vectors=True, export=True, max_iter=1, device='cpu').labels
        try: teq.chain(np.eye(3))
        except ValueError: pass
    return int(open('/proc/self/statm').read().split()[1]) * resource.getpagesize()
before = calls(1000)
print((calls(5000) - before) / 5000)"""
    assert float(python(code).stdout) < 16


def test_the_command_starts_without_numpy_and_dies_of_a_closed_pipe():
    assert run([sys.executable, "-c", "import teq._command, sys; print('numpy' in sys.modules)"]).stdout == "False\n"
    done = run(
        ["bash", "-c", '"$0" -m teq sk -N 4 --samples 1e9 -q | head -n 1; echo ${PIPESTATUS[0]}', sys.executable]
    )
    assert done.stdout.split()[1] == str(128 + signal.SIGPIPE) and teq.__version__ in running.teq("--version").stdout
