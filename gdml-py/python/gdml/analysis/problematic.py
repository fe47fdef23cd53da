"""The frames that a model predicts worst, spread over the kinds of geometry where it fails."""

import json
import math
import os
from collections.abc import Callable, Sequence
from importlib.util import find_spec
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native
from gdml._expansion import find_entities
from gdml._log import warn
from gdml._typing import FilePath, Floats, Integers
from gdml.data import DataSet
from gdml.losses import loss_f_mse
from gdml.mbe import mbePredict
from gdml.models import gdmlModel

__all__ = ["ProblematicStructures"]


class ProblematicStructures:
    """Picks frames to add to a training set. The arguments are those of `mbePredict`.

    The frames are sorted into `course_n_cl_r` clusters by geometry, and each of those into
    `course_n_cl_e` by energy. Those in the worst clusters, at least `refine_min_r_ratio` times
    `refine_n_cl` of them, are sorted into `refine_n_cl` clusters again. Each of these gives its worst
    frames. `seed` makes the clustering repeatable.

    A frame's loss is `loss_func(errors, **loss_func_kwargs)`; see `gdml.losses`. A cluster's loss is
    the mean of its frames'.
    """

    def __init__(
        self,
        models: Sequence[Any],
        predict_model: Callable[..., Any],
        use_ray: bool = False,
        n_workers: int = 1,
        ray_address: str = "auto",
        wkr_chunk_size: int = 100,
    ) -> None:
        self.models = models
        self.mbe_pred = mbePredict(
            models, predict_model, use_ray, n_workers, ray_address, wkr_chunk_size
        )
        self.course_n_cl_r = 10
        self.course_n_cl_e = 5
        self.refine_n_cl = 100
        self.refine_min_r_ratio = 2.0
        self.seed = 0
        self.loss_func: Callable[..., Any] = loss_f_mse
        self.loss_func_kwargs: dict[str, Any] = {}
        self.kwargs_subplot: dict[str, Any] = {"figsize": (5.5, 3), "constrained_layout": True}
        self.plot_lolli_color = "#223F4B"
        self.plot_annotate_cl_idx = False

    def find(
        self,
        dset: DataSet,
        n_find: int,
        dset_is_train: bool = True,
        train_idxs: ArrayLike | None = None,
        write_json: bool = True,
        save_cl_plot: bool = True,
        image_format: str = "png",
        image_dpi: int = 600,
        save_dir: FilePath = ".",
    ) -> Integers:
        """The indices of `n_find` problematic frames in `dset`, the worst first.

        With `dset_is_train`, it leaves out `train_idxs`, or else the models' own training frames. It
        writes `find_problematic_indices.json` and the picture `cl_losses` into `save_dir`.
        """
        if dset_is_train and train_idxs is None:
            train_idxs = self._training_frames(dset)
        losses, cell = self._losses(dset), self.mbe_pred.periodic_cell
        search = {
            "atomic_numbers": dset.Z,
            "positions": dset.R,
            "cell": None if cell is None else cell.cell_v,
            "energies": dset.E if dset._has("E") else None,
            "excluded": train_idxs if dset_is_train else [],
            "losses": losses,
            "geometry_clusters": self.course_n_cl_r,
            "energy_clusters": self.course_n_cl_e,
            "refined_clusters": self.refine_n_cl,
            "frames_per_cluster": self.refine_min_r_ratio,
            "seed": self.seed,
        }
        found = json.loads(_native.find_problematic(search, n_find))
        if write_json or save_cl_plot:
            os.makedirs(save_dir, exist_ok=True)
        if write_json:
            path = os.path.join(save_dir, "find_problematic_indices.json")
            _native.write_file(path, json.dumps(self._summary(found, losses), indent=4).encode())
        if save_cl_plot:
            path = os.path.join(save_dir, f"cl_losses.{image_format}")
            self._save_plot(found["clusters"], path, image_dpi)
        return np.array(found["indices"], dtype=np.int64)

    def get_pd(self, R: ArrayLike) -> Floats:
        """The distances of the pairs (0,1), (0,2), ..., (1,2), ... in each frame of M × N × 3."""
        n_atoms = np.shape(R)[-2]
        i, j = np.triu_indices(n_atoms, 1)
        return _native.distances(n_atoms, R, None).reshape(-1, len(i))[:, j * (j - 1) // 2 + i]

    def prob_cl_indices(self, cl_idxs: Sequence[ArrayLike], cl_losses: ArrayLike) -> Integers:
        """The frames of the clusters whose loss is above average, and more if those are too few."""
        populations = [np.size(cluster) for cluster in cl_idxs]
        needed = math.ceil(self.refine_n_cl * self.refine_min_r_ratio)
        worst = sorted(_native.worst_clusters(cl_losses, populations, needed))
        return np.array([i for k in worst for i in np.ravel(cl_idxs[k])], dtype=np.int64)

    def n_cl_samples(
        self, n_sample: int, cl_weights: ArrayLike, cl_pop: ArrayLike, cl_losses: ArrayLike
    ) -> Integers:
        """Shares `n_sample` among clusters by their weights, giving none more than it holds.

        What is left after rounding down goes to the clusters in turn, from the highest loss.
        """
        weights, room, losses = np.ravel(cl_weights), np.ravel(cl_pop), np.ravel(cl_losses)
        if not len(weights) == len(room) == len(losses) or not np.all(weights >= 0):
            raise ValueError("each cluster needs a weight from 0 up, a population and a loss")
        if not 0 <= n_sample <= room.sum():
            raise ValueError(f"{n_sample} frames are wanted, but the clusters hold {room.sum()}")
        # Weights that add up to 1 but for round-off stay as they are, lest a share drop by one.
        total = round(float(weights.sum()), 12) or 1
        shares = np.minimum(n_sample * (weights / total), room).astype(np.int64)
        worst_first = np.argsort(losses)[::-1]
        while (left := n_sample - shares.sum()) > 0:
            shares[worst_first[(shares < room)[worst_first]][:left]] += 1
        return shares

    def select_prob_indices(
        self, n_select: int, cl_idxs: Sequence[ArrayLike], idx_loss_cl: Sequence[ArrayLike]
    ) -> Integers:
        """The worst frames of each cluster, which gets its share by mean loss times size."""
        frames = np.concatenate(cl_idxs).astype(np.int64)
        losses = np.zeros(frames.max(initial=-1) + 1)
        losses[frames] = np.concatenate(idx_loss_cl)
        return np.array(_native.pick(n_select, cl_idxs, losses), dtype=np.int64)

    def plot_cl_losses(self, cl_pop: ArrayLike, cl_losses: ArrayLike) -> Any:
        """A matplotlib figure of the clusters' losses, rising, over their populations."""
        from matplotlib import pyplot

        order = np.argsort(cl_losses)
        places, losses = np.arange(len(order)), np.asarray(cl_losses)[order]
        figure, front = pyplot.subplots(**self.kwargs_subplot)
        back = front.twinx()
        back.bar(places, np.asarray(cl_pop)[order], width=1.0, color="#D5DBDE")
        back.set_ylabel("Frames")
        front.set_zorder(back.get_zorder() + 1)
        front.patch.set_visible(False)
        front.vlines(places, 0, losses, color=self.plot_lolli_color, linewidth=0.8)
        front.scatter(places, losses, s=8, color=self.plot_lolli_color)
        front.set(xlabel="Cluster", ylabel="Loss", xticks=[], ylim=(0, None))
        if self.plot_annotate_cl_idx:
            style: dict[str, Any] = {"textcoords": "offset points", "ha": "center", "size": 4}
            for cluster, place, loss in zip(order, places, losses, strict=True):
                front.annotate(str(cluster), (place, loss), (0, 3), **style)
        return figure

    def _training_frames(self, dset: DataSet) -> Integers:
        known = [
            model.model_dict["idxs_train"]
            for model in self.models
            if isinstance(model, gdmlModel)
            and model.n_atoms == dset.n_Z
            and "idxs_train" in model.model_dict
        ]
        if not known:
            raise ValueError(
                "no model was trained on frames like these: pass train_idxs or dset_is_train=False"
            )
        return np.concatenate(known)

    def _losses(self, dset: DataSet) -> Floats:
        if not dset._has("F"):
            raise ValueError("the dataset has no forces")
        entities: tuple[Any, Any] = dset.entity_ids, dset.comp_ids
        if np.size(dset.entity_ids) == 0 or np.size(dset.comp_ids) == 0:
            entities = find_entities(self.models, dset.Z, dset.R[0], self.mbe_pred.periodic_cell)
        E, F, *_ = self.mbe_pred.predict(dset.Z, dset.R, *entities)
        errors = {"force": F - np.reshape(dset.F, F.shape)}
        if dset._has("E"):
            errors["energy"] = E - np.ravel(dset.E)
        frames = ({name: x[k : k + 1] for name, x in errors.items()} for k in range(len(E)))
        return np.ravel([self.loss_func(frame, **self.loss_func_kwargs) for frame in frames])

    def _summary(self, found: dict[str, Any], losses: Floats) -> dict[str, Any]:
        """mbGDML's file, which has a loss for each cluster at first, and then for each frame."""

        def stage(clusters: list[dict[str, Any]], stage_losses: list[Any]) -> dict[str, Any]:
            return {
                "indices": [cluster["indices"] for cluster in clusters],
                "population": [cluster["population"] for cluster in clusters],
                "loss_function": getattr(self.loss_func, "__name__", repr(self.loss_func)),
                "losses": stage_losses,
            }

        coarse, refined = found["clusters"], found["refined_clusters"]
        return {
            "clustering": stage(coarse, [cluster["loss"] for cluster in coarse]),
            "problematic_clustering": stage(
                refined, [losses[c["indices"]].tolist() for c in refined]
            ),
            "add_training_indices": found["indices"],
        }

    def _save_plot(self, clusters: list[dict[str, Any]], path: str, dpi: int) -> None:
        if find_spec("matplotlib") is None:
            warn(f"{path} is not drawn. It needs matplotlib: pip install 'gdml-rs[matplotlib]'")
            return
        from matplotlib import pyplot

        populations, losses = ([c[key] for c in clusters] for key in ("population", "loss"))
        figure = self.plot_cl_losses(populations, losses)
        figure.savefig(path, dpi=dpi)
        pyplot.close(figure)
