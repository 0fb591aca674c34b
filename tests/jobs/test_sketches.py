"""Sketches on real workers."""

from amea import Junction
from amea.jobs import Priority
from amea.jobs.sketch_tasks import CurveSketchTask, SpectraSketchTask

PATIENCE = 300  # The kernels may have to be compiled.
JUNCTION = Junction(U=3, g=0.5, temperature=0.4)


def test_a_sketch_passes_other_pages_solves_and_is_never_stored(make_pool, probe):
    pool = make_pool(interactive=True)
    solves = [pool.submit(probe(owner, "held"), Priority.POINT, owner) for owner in ("first", "second")]
    probe.wait_for_start("first")
    tasks = CurveSketchTask(JUNCTION, None, "bias", 0, 6), SpectraSketchTask(JUNCTION, None)
    curve, spectra = (pool.submit(task, Priority.PREVIEW, "third").result(PATIENCE) for task in tasks)
    assert len(curve.conductance) == len(curve.places) >= 13 and spectra.has_spectra
    assert not any(solve.done() for solve in solves)
    assert not any(map(pool.cached, tasks)) and not pool.store.kinds()["sketch"]
