"""mbGDML's searches for the length scale, and for the frames to train on."""

import os
from collections.abc import Callable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gdml import _native
from gdml._bayes import Optimizer
from gdml._gdml.train import GDMLTrain, add_valid_errors, errors_on, get_test_idxs, save_model
from gdml._log import note, warn
from gdml._trials import Members, Trials, summary
from gdml._typing import FilePath, Integers
from gdml.analysis.problematic import ProblematicStructures
from gdml.data import DataSet
from gdml.losses import loss_f_rmse
from gdml.models import gdmlModel
from gdml.predictors import predict_gdml
from gdml.utils import save_json

_Data = DataSet | Mapping[str, Any]

_SIGMA_GRID = (
    *(2, 25, 50, 100, 200, 300, 400, 500, 700, 900, 1100, 1500, 2000, 2500),
    *range(3000, 10_001, 1000),
    *(20_000, 50_000, 100_000),
)


class _Output(NamedTuple):
    """What a search writes, and where."""

    folder: Path
    model_file: Path
    write_json: bool
    write_idxs: bool

    @classmethod
    def claim(
        cls, save_dir: FilePath, name: str, overwrite: bool, write_json: bool, write_idxs: bool
    ) -> "_Output":
        """Makes the folder, and refuses a model that is in the way, before any work is done."""
        model_file = Path(save_dir, name.removesuffix(".npz") + ".npz")
        if model_file.exists() and not overwrite:
            raise FileExistsError(f"{model_file} already exists: pass overwrite=True")
        if model_file.exists() and _native.record_kind(model_file) == "dataset":
            raise FileExistsError(f"{model_file} is no model, and a fit never replaces a dataset")
        model_file.parent.mkdir(parents=True, exist_ok=True)
        return cls(Path(save_dir), model_file, write_json, write_idxs)


class mbGDMLTrain:
    """Trains the model of one kind of fragment, and chooses its length scale σ.

    The searches minimise `loss_func(errors, **loss_kwargs)` on the validation frames. Each writes its
    model into `save_dir`, with `training.json`, `valid.csv` and the indices of the three sets. As in
    mbGDML the model's `f_err` and `e_err` are the validation errors, and the JSON has the test's.

    - `sigma_grid`: the σ that both searches go through first, from the lowest. `bayes_opt` can do
      with `None`, and stops the grid after `bayes_opt_n_check_rising` trials with no gain.
    - `sigma_bounds`: the range of `bayes_opt` if there is no grid, or beyond a best σ at its edge.
    - `bayes_opt_params`: the numbers of trials `init_points` and `n_iter`, and `acq`, `alpha`, `kappa`
      and `xi`. `bayes_opt_params_final` takes its place in a final search.
    - `keep_tasks`: whether each trial's model is written too, into `tasks`.
    - `check_energy_pred`: whether labels that are certainly wrong raise `LabelError`.
    """

    def __init__(
        self,
        entity_ids: ArrayLike,
        comp_ids: ArrayLike,
        use_sym: bool = True,
        use_E: bool = True,
        use_E_cstr: bool = False,
        use_cprsn: bool = False,
        solver: str = "analytic",
        lam: float = 1e-10,
        solver_tol: float = 1e-4,
        use_torch: bool = False,
        max_processes: int | None = None,
    ) -> None:
        self.entity_ids, self.comp_ids = entity_ids, comp_ids
        self.use_sym, self.use_cprsn = use_sym, use_cprsn
        self.use_E, self.use_E_cstr = use_E, use_E_cstr
        self.solver, self.lam, self.solver_tol = solver, lam, solver_tol
        self.use_torch, self.max_processes = use_torch, max_processes
        self.GDMLTrain = GDMLTrain(max_processes=max_processes, use_torch=use_torch)
        self.sigma_grid: ArrayLike | None = list(_SIGMA_GRID)
        self.sigma_bounds: tuple[float, float] = (2, 400)
        self.bayes_opt_params: dict[str, Any] = {
            "init_points": 10,
            "n_iter": 10,
            "alpha": 1e-7,
            "acq": "ucb",
            "kappa": 1.5,
        }
        self.bayes_opt_params_final: dict[str, Any] | None = None
        self.bayes_opt_n_check_rising = 4
        self.loss_func: Callable[..., float] = loss_f_rmse
        self.loss_kwargs: dict[str, Any] = {}
        self.check_energy_pred = True
        self.require_E_eval = True
        self.keep_tasks = False

    def min_memory_analytic(self, n_train: int, n_atoms: int) -> float:
        """The MB of the whole kernel matrix, which mbGDML holds. gdml takes under half of that."""
        return (3 * n_atoms * n_train) ** 2 * 8 / 1e6

    def create_task(
        self,
        train_dataset: _Data,
        n_train: int,
        valid_dataset: _Data,
        n_valid: int,
        sigma: float,
        train_idxs: ArrayLike | None = None,
        valid_idxs: ArrayLike | None = None,
    ) -> Members:
        """A task with this trainer's settings, on the frames that are listed or else drawn."""
        training = _members(train_dataset)
        validation = training if valid_dataset is train_dataset else _members(valid_dataset)
        names = "lam", "use_sym", "use_E", "use_E_cstr", "use_cprsn", "solver", "solver_tol"
        self.task = self.GDMLTrain.create_task(
            training,
            n_train,
            validation,
            n_valid,
            sigma,
            idxs_train=train_idxs,
            idxs_valid=valid_idxs,
            **{name: getattr(self, name) for name in names},
        )
        return self.task

    def train_model(self, task: Members) -> Members:
        """Fits a task's model, which is neither validated nor tested."""
        return self.GDMLTrain.train(task)

    def test_model(
        self, model: gdmlModel, dataset: _Data, n_test: int | None = None
    ) -> tuple[gdmlModel, Members]:
        """The model with this trainer's entities, and its MAE and RMSE under `force` and `energy`."""
        members = _members(dataset)
        frames = get_test_idxs(model.model_dict, members, n_test)
        model.add_modifications({"entity_ids": self.entity_ids, "comp_ids": self.comp_ids})
        model.model_dict["md5"] = np.array(model.md5)
        return model, summary(self._errors(model.model_dict, members, frames))

    def save_valid_csv(self, save_dir: FilePath, valid_json: Mapping[str, Any]) -> None:
        """Writes `valid.csv`, the trials by rising σ, from the part `validation` of the JSON."""
        columns = {"sigma": valid_json["sigmas"], "losses": valid_json["losses"]}
        for quantity in ("energy", "force"):
            columns |= {f"{quantity[0]}_{x}": valid_json[quantity][x] for x in ("mae", "rmse")}
        rows = [columns, *sorted(zip(*columns.values(), strict=True), key=lambda row: row[0])]
        text = "".join(",".join("" if x is None else str(x) for x in row) + "\n" for row in rows)
        _native.write_file(Path(save_dir, "valid.csv"), text.encode())

    def save_idxs(
        self, model: gdmlModel, dataset: _Data, save_dir: FilePath, n_test: int | None
    ) -> None:
        """Writes the indices of the training, validation and test frames as npy files."""
        tested = get_test_idxs(model.model_dict, _members(dataset), n_test)
        _save_indices(model.model_dict, tested, save_dir)

    def plot_bayes_opt_gp(self, optimizer: Optimizer) -> Any:
        """A matplotlib figure of the trials, and of the loss that is expected between them."""
        from matplotlib import pyplot

        sigmas, losses = optimizer.trials
        line = np.geomspace(sigmas.min(), sigmas.max(), 400)
        mean, deviation = optimizer.predict(line)
        band = mean + np.outer([-2, 0, 2], deviation)
        low, middle, high = np.exp(band) if optimizer.is_logarithmic else band
        figure, axes = pyplot.subplots(figsize=(5.5, 3))
        axes.fill_between(line, low, high, color="#D5DBDE")
        axes.plot(line, middle, color="#223F4B", linewidth=0.8)
        axes.scatter(sigmas, losses, s=8, color="#223F4B")
        scale = "log" if optimizer.is_logarithmic else "linear"
        axes.set(xlabel="sigma", ylabel="Validation loss", xscale="log", yscale=scale)
        figure.subplots_adjust(left=0.18, bottom=0.17, right=0.97, top=0.96)
        return figure

    def grid_search(
        self,
        dataset: _Data,
        model_name: str,
        n_train: int,
        n_valid: int,
        n_test: int | None = None,
        save_dir: FilePath = ".",
        train_idxs: ArrayLike | None = None,
        valid_idxs: ArrayLike | None = None,
        overwrite: bool = False,
        write_json: bool = True,
        write_idxs: bool = True,
    ) -> Members:
        """Goes up `sigma_grid` until the loss rises, and returns the best model."""
        output = _Output.claim(save_dir, model_name, overwrite, write_json, write_idxs)
        members = _members(dataset)
        task = self.create_task(members, n_train, members, n_valid, 1, train_idxs, valid_idxs)
        trials = self._trials(task, members, output)
        trials.scan(self._grid(), patience=1)
        return self._finish(trials, members, n_test, output)

    def bayes_opt(
        self,
        dataset: _Data,
        model_name: str,
        n_train: int,
        n_valid: int,
        n_test: int | None = None,
        save_dir: FilePath = ".",
        is_final: bool = False,
        use_domain_opt: bool = False,
        plot_bo: bool = True,
        train_idxs: ArrayLike | None = None,
        valid_idxs: ArrayLike | None = None,
        overwrite: bool = False,
        write_json: bool = True,
        write_idxs: bool = True,
    ) -> tuple[Members, Optimizer]:
        """The best model of a Bayesian search, and the optimizer.

        After the grid, `init_points` trials are spread between the best σ's neighbours. Then come up
        to `n_iter` proposals, which `use_domain_opt` keeps between those neighbours too.
        """
        settings = dict((is_final and self.bayes_opt_params_final) or self.bayes_opt_params)
        n_initial, n_proposals = settings.pop("init_points", 10), settings.pop("n_iter", 10)
        optimizer = Optimizer(**settings)
        if not 0 < self.sigma_bounds[0] < self.sigma_bounds[1]:
            raise ValueError(f"sigma_bounds must be positive and rising, not {self.sigma_bounds}")
        output = _Output.claim(save_dir, model_name, overwrite, write_json, write_idxs)
        members = _members(dataset)
        task = self.create_task(members, n_train, members, n_valid, 1, train_idxs, valid_idxs)
        trials = self._trials(task, members, output)

        trials.scan(self._grid(), patience=self.bayes_opt_n_check_rising)
        for sigma, loss in zip(trials.sigmas, trials.losses, strict=True):
            optimizer.register(sigma, loss)
        near = self._bracket(trials)
        for sigma in np.geomspace(*near, max(n_initial, not trials.sigmas) + 2)[1:-1].tolist():
            if optimizer.is_new(sigma):
                optimizer.register(sigma, trials.run(sigma))
        reach = near if use_domain_opt else (*near, *trials.sigmas)
        for _ in range(n_proposals):
            if (proposal := optimizer.suggest(min(reach), max(reach))) is None:
                break
            optimizer.register(proposal, trials.run(proposal))

        model = self._finish(trials, members, n_test, output)
        if plot_bo:
            self._save_plot(optimizer, output.folder / "bayes_opt.png")
        return model, optimizer

    def active_train(
        self,
        dataset: DataSet,
        model_name: str,
        n_train_init: int,
        n_train_final: int,
        n_valid: int,
        model0: Mapping[str, Any] | None = None,
        n_train_step: int = 100,
        n_test: int | None = None,
        save_dir: FilePath = ".",
        overwrite: bool = False,
        write_json: bool = True,
        write_idxs: bool = True,
    ) -> Members:
        """Adds the `n_train_step` most problematic frames and searches anew, up to `n_train_final`.

        It starts from `model0`, or else from a search on `n_train_init` frames. Each round has a
        folder such as `train200`. Returns the last model.
        """
        first = n_train_init if model0 is None else len(model0["idxs_train"])
        if n_train_step < 1 or n_train_final < first:
            raise ValueError(
                f"steps of {n_train_step} frames do not lead from {first} to {n_train_final}"
            )
        sizes = [*range(first, n_train_final, n_train_step), n_train_final]
        folders = {size: Path(save_dir, f"train{size}") for size in sizes}
        for size in sizes[model0 is not None :]:
            _Output.claim(folders[size], f"{model_name}-train{size}", overwrite, False, False)

        def search(size: int, frames: Integers | None) -> Members:
            return self.bayes_opt(
                dataset,
                f"{model_name}-train{size}",
                size,
                n_valid,
                n_test=n_test,
                save_dir=folders[size],
                is_final=size == n_train_final,
                train_idxs=frames,
                overwrite=overwrite,
                write_json=write_json,
                write_idxs=write_idxs,
            )[0]

        model = search(first, None) if model0 is None else dict(model0)
        for size in sizes[1:]:
            known = model["idxs_train"]
            added = self._problematic(model, dataset, size - len(known), folders[len(known)])
            model = search(size, np.concatenate([known, added]))
        if dataset.n_R - n_train_final >= n_train_step:
            # Its files show where the last model still fails.
            self._problematic(model, dataset, n_train_step, folders[n_train_final])
        return model

    def _grid(self) -> list[float]:
        return [] if self.sigma_grid is None else np.unique(self.sigma_grid).tolist()

    def _bracket(self, trials: Trials) -> tuple[float, float]:
        """The neighbours of the best σ. Where it has none, the bounds stand in."""
        lowest, highest = self.sigma_bounds
        if not trials.sigmas:
            return lowest, highest
        line = [min(lowest, trials.sigmas[0]), *trials.sigmas, max(highest, trials.sigmas[-1])]
        best = int(np.argmin(trials.losses))
        return line[best], line[best + 2]

    def _errors(self, model: Members, dataset: Mapping[str, Any], frames: Integers) -> Members:
        return errors_on(model, dataset, frames, self.max_processes, self.use_torch)

    def _trials(self, task: Members, dataset: Mapping[str, Any], output: _Output) -> Trials:
        def measure(model: Members) -> Members:
            if self.keep_tasks:
                (output.folder / "tasks").mkdir(exist_ok=True)
                sigma = str(model["sig"]).removesuffix(".0")
                save_model(model, output.folder / f"tasks/model-trial-sig{sigma}.npz")
            return self._errors(model, dataset, task["idxs_valid"])

        def loss(errors: Members) -> float:
            return self.loss_func(errors, **self.loss_kwargs)

        return Trials(task, self.train_model, measure, loss)

    def _finish(
        self, trials: Trials, dataset: Mapping[str, Any], n_test: int | None, output: _Output
    ) -> Members:
        """Tests the best model and writes the files. Returns its members as `np.load` would."""
        best = trials.best(self.check_energy_pred)
        add_valid_errors(best, dataset, True, self.max_processes)
        best |= {"entity_ids": self.entity_ids, "comp_ids": self.comp_ids}
        model = {key: np.asarray(value) for key, value in best.items()}
        model["md5"] = np.array(gdmlModel(model).md5)
        save_model(model, output.model_file)

        frames = get_test_idxs(model, dataset, n_test)
        testing: Members = {"n_test": len(frames)}
        if len(frames) == 0:
            warn(f"no frames are left to test {output.model_file} on")
        else:
            testing |= summary(self._errors(model, dataset, frames))
        note(f"{output.model_file}: sigma {best['sig']:g}, test errors {testing}")
        if output.write_json:
            record = {
                "model": {"sigma": best["sig"], "n_symm": len(best["perms"])},
                "testing": testing,
                "validation": trials.record(),
                "training": {"idxs": best["idxs_train"]},
            }
            save_json(output.folder / "training.json", record)
            self.save_valid_csv(output.folder, trials.record())
        if output.write_idxs:
            _save_indices(model, frames, output.folder)
        return model

    def _problematic(self, model: Members, dataset: DataSet, n: int, folder: Path) -> Integers:
        entities = {"entity_ids": self.entity_ids, "comp_ids": self.comp_ids}
        frames = DataSet()
        vars(frames).update(vars(dataset), **entities)
        search = ProblematicStructures([gdmlModel(model | entities)], predict_gdml)
        return search.find(frames, n, save_dir=folder)

    def _save_plot(self, optimizer: Optimizer, path: Path) -> None:
        if find_spec("matplotlib") is None:
            warn(f"{path} is not drawn. It needs matplotlib: pip install 'gdml-rs[matplotlib]'")
            return
        from matplotlib import pyplot

        figure = self.plot_bayes_opt_gp(optimizer)
        figure.savefig(path, dpi=200)
        pyplot.close(figure)


def _members(dataset: _Data) -> Mapping[str, Any]:
    return dataset.asdict() if isinstance(dataset, DataSet) else dataset


def _save_indices(model: Mapping[str, Any], tested: Integers, folder: FilePath) -> None:
    sets = {"train": model["idxs_train"], "valid": model["idxs_valid"], "test": tested}
    for name, frames in sets.items():
        np.save(os.path.join(folder, f"{name}_idxs.npy"), frames)
