"""--start, --target and --absorbing, against multiprecision arithmetic, closed forms, deeptime and PyGT."""

import os
from pathlib import Path

import mpmath as mp
import numpy as np
import pytest
from running import SANITIZED, needs_emulator, refusal, rows_of, teq

mp.mp.dps = 330
TOLERANCE = 1e-8
RATES = {
    "metropolis": lambda cost: min(1, mp.exp(-cost)),
    "glauber": lambda cost: 1 / (1 + mp.exp(cost)),
    "symmetric": lambda cost: mp.exp(-cost / 2),
}


def row_of(line, *more, **options):
    (row,) = rows_of(teq(line, *more, **options).stdout)
    assert row["status"] == "ok"
    return row


def close(value, wanted):
    return abs(mp.mpf(value) / wanted - 1) <= TOLERANCE


class Exact:
    """A master equation, solved by plain elimination with digits to spare."""

    def __init__(self, rates, weights):
        self.rates, self.weights, self.states = rates, weights, range(len(weights))

    @classmethod
    def of_landscape(cls, energy, neighbours, temperature, rule="metropolis"):
        scaled = [mp.mpf(float(value)) / temperature for value in energy]
        rates = {(x, y): RATES[rule](scaled[y] - scaled[x]) for x in range(len(scaled)) for y in neighbours(x)}
        return cls(rates, [mp.exp(-value) for value in scaled])

    def generator(self, free):
        place = {x: i for i, x in enumerate(free)}
        matrix = mp.zeros(len(free))
        for (x, y), rate in self.rates.items():
            if x in place:
                matrix[place[x], place[x]] += rate
                if y in place:
                    matrix[place[x], place[y]] -= rate
        return matrix

    def solve(self, held, load):
        free = [x for x in self.states if x not in held]
        values = dict(zip(free, mp.lu_solve(self.generator(free), mp.matrix([load(x) for x in free])), strict=True))
        return [values.get(x, 0) for x in self.states]

    def stationary(self):
        free = list(self.states)[1:]
        inflow = mp.matrix([self.rates.get((0, y), 0) for y in free])
        return [1, *mp.lu_solve(self.generator(free).T, inflow)]

    def passage(self, start, target):
        time = self.solve(target, lambda x: 1)
        committor = self.solve(start + target, lambda x: sum(self.rates.get((x, y), 0) for y in target))
        committor = [1 if x in target else value for x, value in enumerate(committor)]
        flux = sum(self.weights[x] * rate * committor[y] for (x, y), rate in self.rates.items() if x in start)
        mean_time = sum(self.weights[x] * time[x] for x in start) / sum(self.weights[x] for x in start)
        return mean_time, flux / sum(self.weights), np.array(committor, float)

    def decay(self, absorbing):
        """The largest eigenvalue of the inverse, by repeated squaring."""
        inverse = power = self.generator([x for x in self.states if x not in absorbing]) ** -1
        for _ in range(8):
            power = power * power
        vector = power * mp.ones(power.rows, 1)
        return mp.norm(vector, 1) / mp.norm(inverse * vector, 1)


def exact_spins(couplings, temperature, rule="metropolis"):
    spins = 1 - 2 * (np.arange(1 << len(couplings))[:, None] >> np.arange(len(couplings)) & 1)
    energy = -np.einsum("xi,ij,xj->x", spins, np.triu(couplings, 1), spins) - spins @ np.diag(couplings)
    flips = [1 << i for i in range(len(couplings))]
    return Exact.of_landscape(energy, lambda x: [x ^ flip for flip in flips], temperature, rule), energy


def exact_walk(energy, temperature):
    sites = np.array(list(np.ndindex(energy.shape)))
    return Exact.of_landscape(
        energy.ravel(), lambda x: np.flatnonzero(abs(sites - sites[x]).sum(1) == 1).tolist(), temperature
    )


def check_passage(row, exact, start, target):
    mean_time, flux, committor = exact.passage(start, target)
    assert close(row["mfpt"], mean_time) and close(row["flux"], flux)
    (path,) = Path("modes").glob("*.committor.npy")
    assert abs(np.load(path) - committor).max() <= TOLERANCE
    return mean_time


def random_rates(states, seed):
    random = np.random.default_rng(seed)
    conductance = np.triu(random.random((states, states)), 1)
    weights = random.random(states) + 0.1
    return (conductance + conductance.T) / weights[:, None], weights


def exact_chain(rates, weights=None):
    links = {(x, y): mp.mpf(float(rates[x, y])) for x, y in np.argwhere(rates > 0).tolist() if x != y}
    return Exact(links, [mp.mpf(float(value)) for value in (np.ones(len(rates)) if weights is None else weights)])


@pytest.mark.parametrize(("rule", "temperature"), [("metropolis", 0.03), ("glauber", 1), ("symmetric", 0.04)])
def test_from_the_ground_state_to_its_mirror_image(rule, temperature):
    row = row_of(f"sk -N 5 -T {temperature} --rule {rule} --start ground --target mirror --vectors modes --export J")
    exact, energy = exact_spins(np.loadtxt(next(Path("J").iterdir())), temperature, rule)
    ground = int(energy[:16].argmin())
    mean_time = check_passage(row, exact, [ground], [31 - ground])
    assert temperature == 1 or mean_time > 1e20
    assert list(row)[-2:] == ["mfpt", "flux"] and row["disorder"] == "gaussian start=ground target=mirror"


def test_a_light_start_beside_the_target():
    """Its time is that of a rare detour into a deep valley, and no norm that weighs the states would see it."""
    couplings = np.triu(np.ones((5, 5)), 1) + 0.1 * np.diag(np.arange(5))
    np.save("J.npy", couplings)
    row = row_of("ising J.npy -T 0.08 --start 1,2 --target 0 --vectors modes")
    assert check_passage(row, exact_spins(couplings, 0.08)[0], [1, 2], [0]) > 1


def test_a_cold_potential():
    energy = np.random.default_rng(3).normal(size=(5, 6))
    np.save("U.npy", energy)
    exact = exact_walk(energy, 0.02)
    row = row_of("walk --potential U.npy -T 0.02 --start 0:24:6 --target 29 --vectors modes --certify --properties")
    assert check_passage(row, exact, [0, 6, 12, 18, 24], [29]) > 1e40
    assert list(row)[-6:] == ["E1_lower", "E1_upper", "mfpt", "flux", "ground_energy", "minima"]
    assert row["E1"] == row_of("walk --potential U.npy -T 0.02 --certify")["E1"]


@pytest.mark.parametrize("line", ["ising J.npy", "walk --potential J.npy"])
def test_decay_behind_a_high_barrier_is_proven(line):
    couplings = np.triu(np.random.default_rng(1).normal(size=(4, 4)))
    np.save("J.npy", couplings)
    exact = exact_spins(couplings, 0.15)[0] if line.startswith("ising") else exact_walk(couplings, 0.15)
    row = row_of(line, "-T", 0.15, "--absorbing", "3,12", "--certify", "--vectors", "modes")
    level = exact.decay([3, 12])
    assert close(row["E1"], level) and float(row["E1_lower"]) <= level <= float(row["E1_upper"])
    root_of_weight, mode = np.load(next(Path("modes").iterdir()))
    assert not root_of_weight[[3, 12]].any() and not mode[[3, 12]].any() and np.count_nonzero(mode > 0) == 14


@pytest.mark.skipif(SANITIZED, reason="large")
def test_a_long_walk_has_the_closed_form():
    row = row_of("walk --dim 1 -L 100000 -T 2 --start 0 --target 99999 --export U")
    weights = np.exp(-np.load(next(Path("U").iterdir())).astype(np.longdouble) / 2)
    resistance = 1 / np.minimum(weights[1:], weights[:-1])
    assert close(row["mfpt"], float((np.cumsum(weights)[:-1] * resistance).sum()))
    assert close(row["flux"], float(1 / resistance.sum() / weights.sum())) and float(row["mfpt"]) > 1e30


@pytest.mark.skipif(SANITIZED, reason="large")
@pytest.mark.parametrize("temperature", [0.1, 2])
def test_a_large_ferromagnet_is_a_walk_in_its_magnetisation(temperature):
    spins = 14
    np.save("J.npy", np.triu(np.ones((spins, spins)), 1) / 8)
    energy = [-mp.mpf((spins - 2 * down) ** 2) / 16 / temperature for down in range(spins + 1)]
    rates = {(k, k + 1): (spins - k) * RATES["metropolis"](energy[k + 1] - energy[k]) for k in range(spins)}
    rates |= {(k + 1, k): (k + 1) * RATES["metropolis"](energy[k] - energy[k + 1]) for k in range(spins)}
    exact = Exact(rates, [mp.binomial(spins, down) * mp.exp(-value) for down, value in enumerate(energy)])
    row = row_of(f"ising J.npy -T {temperature} --start ground --target mirror")
    mean_time, flux, _ = exact.passage([0], [spins])
    assert close(row["mfpt"], mean_time) and close(row["flux"], flux)
    assert close(row_of(f"ising J.npy -T {temperature} --absorbing mirror")["E1"], exact.decay([spins]))


@pytest.mark.skipif(SANITIZED, reason="slow to import")
def test_a_transition_matrix_agrees_with_deeptime():
    from deeptime.markov.msm import MarkovStateModel

    rates, _ = random_rates(9, 1)
    steps = rates / (2 * rates.sum(1).max())
    steps += np.diag(1 - steps.sum(1))
    np.save("P.npy", steps)
    model = MarkovStateModel(steps, lagtime=5)
    flux = model.reactive_flux([0, 1], [7, 8])
    row = row_of("chain P.npy --lag 5 --start 0,1 --target 7,8 --vectors modes")
    assert close(row["mfpt"], model.mfpt([0, 1], [7, 8])) and close(row["flux"], flux.total_flux / 5)
    assert np.allclose(np.load(next(Path("modes").glob("*.committor.npy"))), flux.forward_committor, 0, TOLERANCE)
    decay = -np.log(np.linalg.eigvals(steps[:7, :7]).real.max()) / 5
    assert close(row_of("chain P.npy --lag 5 --absorbing 7,8")["E1"], decay)


@pytest.mark.skipif(SANITIZED, reason="slow to import")
def test_a_cold_database_agrees_with_graph_transformation():
    from PyGT import mfpt

    random, count, temperature = np.random.default_rng(2), 25, 0.01
    minima = random.random(count).round(6)
    ends = [(x, int(random.integers(x))) for x in range(1, count) for _ in range(2)]
    saddles = [round(max(minima[x], minima[y]) + random.random(), 6) for x, y in ends]
    Path("min.data").write_text("".join(f"{energy} 0 1 1 1 1\n" for energy in minima))
    lines = [f"{energy} 0 1 {x + 1} {y + 1} 1 1 1\n" for energy, (x, y) in zip(saddles, ends, strict=True)]
    Path("ts.data").write_text("".join(lines))
    rates = np.zeros((count, count))
    for energy, (x, y) in zip(saddles, ends, strict=True):
        rates[x, y] += np.exp((minima[x] - energy) / temperature) / (2 * np.pi)
        rates[y, x] += np.exp((minima[y] - energy) / temperature) / (2 * np.pi)
    waits = 1 / rates.sum(1)
    _, wanted = mfpt.compute_MFPT(2, 24, (rates * waits[:, None]).T, waits, block=1)
    row = row_of(f"chain --minima min.data --saddles ts.data -T {temperature} --start 3 --target 25")
    assert close(row["mfpt"], wanted) and wanted > 1e20


LABELLED = 'from,to,rate\nopen,"closed, tight",2\n"closed, tight",open,1\nopen,bound,3\nbound,open,0.5\n'


def test_a_one_way_cycle_has_the_sum_of_its_waits():
    Path("enzyme.txt").write_text("free bound 2\nbound turned 1e-40\nturned free 5\n")
    row = row_of("chain enzyme.txt --start turned --target bound")
    assert close(row["mfpt"], mp.mpf(0.7)) and close(row["flux"], 1e-40) and row["E1"] == ""
    assert "one-way" in refusal("chain enzyme.txt")
    for option in ("--levels 2", "--certify", "--observable energy", "--properties"):
        assert "not in detailed balance" in refusal(f"chain enzyme.txt --start free --target bound {option}")


@pytest.mark.parametrize("seed", range(int(os.environ.get("TEQ_DRIVEN_CHAINS", 12))))
def test_a_driven_chain_keeps_its_digits(seed):
    random = np.random.default_rng(seed)
    states = int(random.integers(3, 14))
    is_link = np.roll(np.eye(states), 1, axis=1) + (random.random((states, states)) < random.random())
    rates = (is_link > 0) * (1 - np.eye(states)) * 10 ** (-(seed % 4) * 8 * random.random((states, states)))
    rates[0, 1] *= 7  # so that equal rates are out of balance too
    order, cut = random.permutation(states).tolist(), sorted(random.choice(range(1, states + 1), 2, replace=False))
    start, target = order[: cut[0]], order[cut[0] : cut[1]]
    np.save("K.npy", rates)
    sets = f"--start {','.join(map(str, start))} --target {','.join(map(str, target))}"
    row = row_of(f"chain K.npy --kind rates --format matrix {sets} --vectors modes")
    exact = exact_chain(rates)
    exact.weights = exact.stationary()
    check_passage(row, exact, start, target)


def test_a_raw_markov_model_agrees_with_deeptime():
    markov = pytest.importorskip("deeptime.markov.msm")
    counts = np.random.default_rng(1).integers(0, 90, (7, 7)) * (1 + 9 * np.roll(np.eye(7), 1, axis=1))
    model = markov.MarkovStateModel(counts / counts.sum(1)[:, None])
    np.save("P.npy", model.transition_matrix)
    np.save("C.npy", counts)
    for given in ("P.npy", "C.npy --kind counts"):
        row = row_of(f"chain {given} --lag 5 --start 0,1 --target 4")
        assert close(row["mfpt"], 5 * model.mfpt([0, 1], [4]))
        assert close(row["flux"], model.reactive_flux([0, 1], [4]).total_flux / 5)


def test_a_driven_passage_beyond_the_range_of_doubles_is_flagged():
    Path("K.txt").write_text("a b 1e-200\nb a 1\nb c 1e-200\nc a 1\n")
    (row,) = rows_of(teq("chain K.txt --start a --target c", status=3).stdout)
    assert (row["status"], row["mfpt"]) == ("range", "")


def test_states_go_by_the_files_labels():
    Path("k.csv").write_text(LABELLED)
    row = row_of("chain k.csv --start bound --target", '"closed, tight"')
    assert close(row["mfpt"], (1 + 3 / 0.5) / 2 + 1 / 0.5) and close(row["flux"], 1 / (1 / 3 + 1 / 2) / 9)
    Path("from1.txt").write_text("1 2 1\n2 1 1\n2 3 1\n3 2 1\n")
    assert close(row_of("chain from1.txt --start 1 --target 3.0")["mfpt"], 3)
    assert "no state '0': the labels are 1, 2, 3" in refusal("chain from1.txt --start 0 --target 3")


def test_only_the_states_that_do_not_absorb_need_be_in_balance():
    rates = np.zeros((9, 9))
    rates[:4, :4], rates[4:7, 4:7] = random_rates(4, 1)[0], random_rates(3, 2)[0]  # the two meet only where they end
    rates[[0, 2, 2, 5], [7, 7, 8, 8]] = 1e-30, 2e-30, 1e-31, 1e-25
    rates[8, 1] = 5
    np.save("K.npy", rates)
    row = row_of("chain K.npy --absorbing 7,8 --levels 2")
    exact = exact_chain(rates)
    assert close(row["E1"], exact.decay([4, 5, 6, 7, 8])) and close(row["E2"], exact.decay([0, 1, 2, 3, 7, 8]))
    assert "--absorbing names states" in refusal("chain K.npy")
    assert "no absorbing state can be reached from 7" in refusal("chain K.npy --absorbing 8,0,2")
    rates[0, 1] *= 2
    np.save("K.npy", rates)
    assert "detailed balance fails" in refusal("chain K.npy --absorbing 7,8")


def test_a_short_list_may_end_in_an_absorbing_state():
    Path("k.txt").write_text("0 1 2\n1 0 2\n1 2 2\n")
    assert close(row_of("chain k.txt --absorbing 2 --format edges")["E1"], 3 - mp.sqrt(5))
    Path("k.txt").write_text("a b 1\nb a 1\nb end 1\nstray a 1\n")
    assert "no way leads back from a to stray" in refusal("chain k.txt --absorbing end")
    assert close(row_of("chain k.txt --absorbing end --largest-component")["E1"], (3 - mp.sqrt(5)) / 2)


def test_counts_keep_their_share_of_absorbed_steps():
    """On a line, the likeliest reversible chain is the plain estimate."""
    counts = np.array([[50, 7, 0, 2], [11, 80, 5, 0], [0, 3, 20, 9], [0, 0, 0, 4]])
    np.save("C.npy", counts)
    decay = -np.log(np.linalg.eigvals((counts / counts.sum(1)[:, None])[:3, :3]).real.max())
    for options in ("--kind counts", "--reversible"):
        assert close(row_of(f"chain C.npy --absorbing 3 {options}")["E1"], decay)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("sk -N 4 --start 1", "go together"),
        ("sk -N 4 --start 1,2 --target 2", "overlap in state 2"),
        ("sk -N 4 --start ground --target ground", "overlap in the ground state"),
        ("sk -N 4 --start 0 --target 16", "no state '16': they are numbered from 0 to 15, or called ground"),
        ("sk -N 4 --start 0 --target 9:1e18", "no state '16'"),
        ("sk -N 4 --start , --target 1", "--start names no state"),
        ("sk -N 4 --start 0 --target 1 --absorbing 2", "does not apply with --absorbing"),
        ("sk -N 4 --start 0 --target 1 --summary s.json", "keeps no rows"),
        ("sk -N 2 --absorbing 0:3", "all 4 states absorb"),
        ("sk -N 2 --absorbing 0:2 --levels 2", "1 states that do not absorb have only 1"),
        ("sk -N 32 --absorbing 0", "at most 31 spins"),
        ("walk -L 4 --absorbing ground", "no state 'ground'"),
        ("chain k.csv --start open --target shut", "no state 'shut': the labels are"),
        ("chain k.csv --start open,bound --target bound", "overlap in bound"),
        ("chain k.csv --start open --target far", "unreachable"),
        ("chain k.csv --start far --target away --largest-component", "no state 'far' in the largest component"),
        ("chain k.csv --absorbing open --properties", "no equilibrium"),
    ],
)
def test_a_wrong_set_is_refused(line, words):
    Path("k.csv").write_text(LABELLED + "far,away,1\naway,far,1\n")
    assert words in refusal(line)


def test_a_ground_state_that_is_named_twice():
    np.save("J.npy", np.triu(np.ones((3, 3)), 1))
    twice, once = (row_of(f"ising J.npy -T 1 --start {start} --target 7") for start in ("0,ground", "0"))
    assert twice["mfpt"] == once["mfpt"] and twice["flux"] == once["flux"]
    done = teq("ising J.npy -T 1 --start ground --target 0", status=2)
    assert "overlap: in sample 0, the ground state is state 0" in done.stderr and not rows_of(done.stdout)


def test_a_passage_that_is_cut_short_is_flagged():
    (row,) = rows_of(teq("sk -N 8 --start ground --target mirror --max-iter 20", status=3).stdout)
    assert (row["status"], row["mfpt"], row["flux"], row["rel_error"]) == ("max-iter", "", "", "")
    assert row["E1"] == row_of("sk -N 8")["E1"]


def test_jobs_resume_and_tell_their_sets_apart():
    job = "sk -N 6 --start ground --target mirror --vectors modes -o rows.csv --samples"
    teq(job, 20)
    lost = next(Path("modes").glob("*_7.committor.npy"))
    before = lost.read_bytes()
    lost.unlink()
    teq(job, 50, "--threads", 2)
    assert lost.read_bytes() == before
    assert Path("rows.csv").read_text() == teq(job.replace("-o rows.csv", "--threads 1"), 50).stdout
    teq("sk -N 6 --start mirror --target ground -o rows.csv")
    assert len(rows_of(Path("rows.csv").read_text())) == 51
    assert "other columns" in refusal("sk -N 6 -o rows.csv")


@needs_emulator
@pytest.mark.skipif(SANITIZED, reason="slow")
def test_a_gpu_agrees_in_a_batch():
    for job in ("sk -N 5 --start ground --target mirror", "walk -L 5 --start 0,1 --target 24"):
        on_gpu = rows_of(teq(f"{job} --samples 3 --device cuda", program="teq-emulated").stdout)
        for row, wanted in zip(on_gpu, rows_of(teq(f"{job} --samples 3").stdout), strict=True):
            assert close(row["mfpt"], float(wanted["mfpt"])) and close(row["flux"], float(wanted["flux"]))
