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


LIMITED = """import ctypes, os, resource
class Heap(ctypes.Structure): _fields_ = [('figure', ctypes.c_size_t * 10)]
mallinfo = ctypes.CDLL(None).mallinfo2; mallinfo.restype = Heap
def in_use(): return mallinfo().figure[4] + mallinfo().figure[7]  # mapped blocks, and the others
def size(): return int(open('/proc/self/statm').read().split()[0]) * resource.getpagesize()
def runs_out(megabytes, call):
    before, files = in_use(), os.listdir('/proc/self/fd')
    resource.setrlimit(resource.RLIMIT_AS, (size() + (megabytes << 20), -1))
    try: call()
    except MemoryError: pass
    else: raise AssertionError('it had enough')
    resource.setrlimit(resource.RLIMIT_AS, (-1, -1))
    assert os.listdir('/proc/self/fd') == files
    return (in_use() - before) >> 20
solver = teq.Solver('cpu', threads=1)
"""
ONE_ARENA = {"MALLOC_ARENA_MAX": "1"}  # a thread's own would count as memory that is kept


def test_a_reader_that_runs_out_of_memory_raises_and_keeps_nothing():
    np.save("rates.npy", np.ones((2000, 2000)))
    Path("links.txt").write_text("".join(f"s{x} s{x + 1} 1\n" for x in range(400000)))
    code = """np.save('small.npy', [[0, 1], [3, 0]]); solver.chain('small.npy')
kept = [runs_out(megabytes, lambda: solver.chain('rates.npy', kind='counts')) for megabytes in (20, 60, 120, 200)]
kept += [runs_out(megabytes, lambda: solver.chain('links.txt', undirected=True)) for megabytes in (40, 70)]
print(max(kept) < 1, solver.chain('small.npy').E1.round(6))"""
    assert python(LIMITED + code, env=ONE_ARENA).stdout == "True [4.]\n"


def test_running_out_while_exporting_raises():
    Path("stingy.c").write_text(
        "void *__libc_calloc(unsigned long, unsigned long);\n"
        "void *calloc(unsigned long n, unsigned long size) {"
        "return n == 13 * 13 && size == 8 ? 0 : __libc_calloc(n, size); }"
    )
    run([os.environ.get("CC", "cc"), "-shared", "-fPIC", "stingy.c", "-o", "stingy.so"])
    code = """print(teq.sk(13, device='cpu').ok)
try: teq.sk(13, samples=8, export='out', device='cpu', threads=2)
except MemoryError as error: print(error)"""
    assert python(code, env={"LD_PRELOAD": str(Path("stingy.so").resolve())}).stdout == "[ True]\nout of memory\n"


def test_results_must_fit_within_the_limit_of_the_process():
    code = """resource.setrlimit(resource.RLIMIT_AS, (size() + (200 << 20), -1))
try: solver.sk(6, samples=1e7)
except MemoryError as error: print(error)"""
    assert "would not fit" in python(LIMITED + code).stdout


def test_a_child_may_be_forked_from_a_parent_that_used_openmp_without_teq():
    Path("other.c").write_text(
        "int work(void) { int n = 0;\n#pragma omp parallel num_threads(2) reduction(+:n)\nn++;\nreturn n; }"
    )
    run([os.environ.get("CC", "cc"), "-shared", "-fPIC", "-fopenmp", "other.c", "-o", "other.so"])
    code = """import ctypes, os, signal
assert ctypes.CDLL('./other.so').work() == 2
if not os.fork():
    signal.alarm(30)
    import teq
    os._exit(not teq.sk(8, samples=500, threads=2, device='cpu').ok.all())
print(os.wait()[1])"""
    assert run([sys.executable, "-c", code]).stdout == "0\n"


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
