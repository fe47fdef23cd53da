"""The helpers that the scripts cannot compare with the originals, against planted answers."""

from argparse import ArgumentTypeError

import numpy as np
import pytest

from gdml.data import DataSet
from gdml.utils import desc, io, parse_xyz, perm, ui
from support import ETHANOL, close

WATER = np.array([[0.0, 0.0, 0.0], [0.76, 0.59, 0.0], [-0.76, 0.59, 0.0]])
DIMER = np.vstack([WATER, WATER + [0, 0, 3]])
DIMER_Z = [8, 1, 1] * 2


@pytest.mark.parametrize("edge", [None, 3.0])
def test_the_earlier_descriptor_functions_agree_with_brute_force(edge, ethanol):
    def differences(r):
        plain = r.reshape(9, 1, 3) - r.reshape(9, 3)
        return plain if edge is None else plain - edge * np.round(plain / edge)

    def descriptor(r):
        return 1 / np.linalg.norm(differences(r), axis=2)[np.tril_indices(9, -1)]

    r, cell = ethanol["R"][0], edge and (np.eye(3) * edge, np.eye(3) / edge)
    steps = 1e-6 * np.eye(27).reshape(27, 9, 3)
    jacobian = np.transpose([descriptor(r + step) - descriptor(r - step) for step in steps]) / 2e-6
    distances, weights = desc.pdist(r, cell), np.arange(36) / 36
    close(distances, np.linalg.norm(differences(r), axis=2), 1e-12)
    close(desc.r_to_desc(r, distances), descriptor(r), 1e-12)
    close(desc.from_r(r, cell)[0], descriptor(r), 1e-12)
    close(desc.r_to_d_desc(r, distances, cell), jacobian, 1e-6)
    close(desc.r_to_d_desc_op(r, distances, weights, edge), weights @ jacobian, 1e-6)
    if edge:
        close(desc.pbc_diff(r - r[0], cell), differences(r)[:, 0], 1e-12)
        close(desc.pbc_diff(r, r[0], edge), differences(r)[:, 0], 1e-12)


def test_the_molecules_of_a_dimer_and_their_symmetries():
    assert [atoms.tolist() for atoms in perm.find_frags(DIMER, DIMER_Z)] == [[0, 1, 2], [3, 4, 5]]
    frames = DIMER + np.random.default_rng(0).normal(0, 0.02, (20, 6, 3))
    assert [3, 4, 5, 0, 1, 2] in perm.find_frag_perms(frames, DIMER_Z).tolist()
    own = perm.find_perms_in_frag(frames, DIMER_Z, [3, 4, 5])
    assert own.tolist() == [[0, 1, 2, 3, 4, 5], [0, 1, 2, 3, 5, 4]]


def test_a_turn_and_a_mirror_give_their_permutations():
    turned = perm.find_perms_via_alignment(DIMER, [0, 1, 2], [0, 1, 2], [0, 2, 1], DIMER_Z)
    assert turned.tolist() == [0, 2, 1, 3, 4, 5]
    mirrored = perm.find_perms_via_reflection(DIMER, DIMER_Z, np.arange(6), [0, 3, (1, 2)])
    assert mirrored.tolist() == [0, 2, 1, 3, 5, 4]


def test_a_folder_can_be_resumed_only_by_its_own_run(task, ethanol, tmp_path):
    np.savez_compressed(tmp_path / io.task_file_name(task), **task)
    run = {"n_train": 150, "n_test": 50, "sigs": [10, 20], "gdml": False}
    run |= {"train_dataset": ethanol, "test_dataset": ethanol}
    assert io.is_task_dir_resumeable(tmp_path, **run)
    other = ethanol | {"E": ethanol["E"] + 1}
    for change in ({"n_train": 9}, {"sigs": [20]}, {"gdml": True}, {"test_dataset": other}):
        assert not io.is_task_dir_resumeable(tmp_path, **run | change)


def test_a_dataset_is_found_by_its_fingerprint(ethanol):
    path = ETHANOL.with_name(ethanol["md5"].item().decode())
    assert io.is_file_type(path, "dataset")[0] == str(ETHANOL)
    with pytest.raises(ArgumentTypeError, match="fingerprint"):
        io.is_file_type(ETHANOL.with_name("0" * 32), "dataset")


def test_a_dataset_is_converted_and_written_as_xyz(ethanol, tmp_path):
    dataset = DataSet(ETHANOL)
    dataset.convertR("bohr")
    dataset.convertE("eV")
    dataset.write_xyz(tmp_path)
    R, z = io.read_xyz(tmp_path / "ethanol.xyz")
    close(R * 0.529177211, ethanol["R"].reshape(1500, -1), 1e-7)
    close(z, ethanol["z"], 0)
    close(dataset.E * 23.0605478, ethanol["E"], 1e-3)


def test_frames_without_labels_have_none_for_them(ethanol):
    bare = DataSet({"z": ethanol["z"], "R": ethanol["R"]})
    assert bare.E is None and bare.F is None and "E" not in bare.asdict()
    assert DataSet().E.size == 0 and DataSet().F.size == 0


def test_extra_symmetries_turn_each_molecule_by_itself():
    # A water and an ammonia, which one frame does not show turning.
    angles = 2 * np.pi / 3 * np.arange(3)
    ammonia = np.vstack([[0, 0, 0.4], np.column_stack([np.cos(angles), np.sin(angles), [0] * 3])])
    group = perm.find_extra_perms([np.vstack([WATER, 0.95 * ammonia + 5])], [8, 1, 1, 7, 1, 1, 1])
    turns = [[4, 5, 6], [5, 6, 4], [6, 4, 5]]
    assert sorted(group.tolist()) == [[0, *h, 3, *t] for h in ([1, 2], [2, 1]) for t in turns]


def test_the_keywords_of_earlier_versions():
    close(desc.pbc_diff(u=[4.0, 0, 1], v=[0.0, 0, 0], size=5), [-1, 0, 1], 1e-12)
    with pytest.raises(TypeError, match="u, v and size"):
        desc.pbc_diff(u=WATER, v=WATER)
    name = io.train_dir_name({"name": "a", "theory": "b"}, 5, True, False, False, use_cprsn=True)
    assert name == "sgdml_cv_a-b-train5-sym-cprsn-noE"


def test_the_terminal_helpers_of_earlier_versions(monkeypatch, capsys):
    ui.progr_toggle(True, "Done")
    ui.progr_bar(4, 4, "Counted")
    assert capsys.readouterr().out == "\r[DONE] Done\n\r[100%] Counted\n"
    monkeypatch.setattr(ui, "ENABLE_COLORED_OUTPUT", True)
    assert ui.fail_str("x") == "\033[1;31;40mx\033[0m"
    assert ui.green_back_str("x") == "\033[1;30;42mx\033[0m"
    assert ui.is_lattice_supported(np.eye(3)) and not ui.is_lattice_supported(np.ones((3, 3)))


def test_a_cut_xyz_file_is_refused(tmp_path):
    (tmp_path / "cut.xyz").write_text("1\n\nH 0 0 0\n2\n\nH 0 0 0\n")
    with pytest.raises(ValueError, match="line 4: 2 atoms declared, 1 found"):
        parse_xyz(tmp_path / "cut.xyz")
