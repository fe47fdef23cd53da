"""Times one force call of an untrained MACE, since weights do not change what a call costs.

    python mace_call.py FRAMES.npz SECONDS

It takes the fastest of single and double precision, on one thread and on all. The neighbour list is
made beforehand, so the time is a lower bound of a step of dynamics.
"""

import json
import os
import statistics
import sys
import time
from collections.abc import Callable

# e3nn's constants are a pickle, which PyTorch 2.6 refuses by default.
os.environ["TORCH_FORCE_NO_WEIGHTS_ONLY_LOAD"] = "1"

import numpy as np
import torch
from ase import Atoms
from e3nn import o3
from mace import data, modules, tools

IRREPS = "128x0e+128x1o"
CUTOFF = 5.0
WARM_UP_CALLS = 5


def force_call(atoms: Atoms) -> Callable[[], object]:
    elements = tools.AtomicNumberTable(sorted({int(z) for z in atoms.numbers}))
    graph = data.AtomicData.from_config(data.config_from_atoms(atoms), elements, CUTOFF)
    batch = tools.torch_geometric.Batch.from_data_list([graph])
    interaction = modules.interaction_classes["RealAgnosticResidualInteractionBlock"]
    model = modules.MACE(
        r_max=CUTOFF,
        num_bessel=8,
        num_polynomial_cutoff=5,
        max_ell=3,
        interaction_cls=interaction,
        interaction_cls_first=interaction,
        num_interactions=2,
        num_elements=len(elements),
        hidden_irreps=o3.Irreps(IRREPS),
        MLP_irreps=o3.Irreps("16x0e"),
        atomic_energies=np.zeros(len(elements)),
        avg_num_neighbors=graph.edge_index.shape[1] / len(atoms),
        atomic_numbers=elements.zs,
        correlation=3,
        gate=torch.nn.functional.silu,
    )
    model.requires_grad_(False)
    return lambda: model(batch.to_dict(), training=False)["forces"]


def median_time(call: Callable[[], object], seconds: float) -> float:
    for _ in range(WARM_UP_CALLS):
        call()
    times: list[float] = []
    while not times or sum(times) < seconds:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def main() -> None:
    frames, seconds = np.load(sys.argv[1]), float(sys.argv[2])
    atoms = Atoms(frames["z"], frames["R"][0])
    thread_counts = {1, torch.get_num_threads()}
    timings = {}
    for precision in ("float32", "float64"):
        torch.set_default_dtype(getattr(torch, precision))
        call = force_call(atoms)
        for n_threads in sorted(thread_counts):
            torch.set_num_threads(n_threads)
            timings[f"{IRREPS}, {precision}, threads: {n_threads}"] = median_time(call, seconds)
    best = min(timings, key=timings.__getitem__)
    print(json.dumps({"seconds": timings[best], "note": best, "all": timings}))


if __name__ == "__main__":
    main()
