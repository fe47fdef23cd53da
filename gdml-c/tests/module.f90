! Every procedure of the Fortran module, on a model of ethanol. `cargo xtask test c` runs it.
program test_module
  use, intrinsic :: iso_c_binding
  use gdml
  implicit none
  integer, parameter :: dp = c_double
  real(dp), parameter :: step = 1e-4_dp
  ! Its vectors are the columns, and differ from the rows.
  real(dp), parameter :: cell(3, 3) = reshape([30, 0, 0, 7, 31, 0, 3, 5, 32], [3, 3])
  character(4096) :: model, frame
  character(8) :: symbol
  type(gdml_potential) :: single, pair
  type(gdml_models) :: models
  real(dp) :: r(3, 9), f(3, 9), e, w(3, 3), novelty, hessian(27, 27), own_cell(3, 3)
  real(dp) :: frames(3, 9, 2), forces(3, 9, 4), energies(2), virials(3, 3, 2), scores(2)
  real(dp) :: both(3, 18), sum_f(3, 18), sum_e
  integer(c_int32_t) :: z(9), ids(18)
  integer :: file, atom

  call get_command_argument(1, model)
  call get_command_argument(2, frame)
  open (newunit=file, file=frame, status='old', action='read')
  read (file, *)
  read (file, *)
  read (file, *) (symbol, r(:, atom), atom=1, 9)
  close (file)

  call gdml_set_warning_handler(c_null_funptr, c_null_ptr)
  call assert(verify(gdml_version(), '0123456789.') == 0, 'the version')
  call assert(gdml_last_error() == '', 'no error yet')
  call refused(gdml_open('absent.npz', 'Ang', 'eV', single), GDML_BAD_MODEL, 'absent.npz')
  call succeeds(gdml_open(model, 'Ang', 'eV', single))
  call succeeds(gdml_atomic_numbers(single, z))
  call assert(gdml_n_atoms(single) == 9 .and. all(z == [6, 6, 8, 1, 1, 1, 1, 1, 1]), 'the atoms')
  call assert(gdml_has_energies(single), 'it has energies')
  call assert(.not. gdml_cell(single), 'a molecule has no cell')

  call succeeds(gdml_predict(single, r, e, f, w, novelty))
  call assert(all(abs(w - matmul(r, transpose(f))) < 1e-8_dp), 'the virial')

  ! Many frames, into a section with gaps.
  frames = spread(r, 3, 2)
  frames(2, 3, :) = r(2, 3) + [-step, step]
  forces = 0
  call succeeds(gdml_predict(single, frames, energies, forces(:, :, ::2), virials, scores))
  call assert(abs((energies(1) - energies(2))/(2*step) - f(2, 3)) < 1e-4_dp, 'the energies')
  call assert(all(abs(sum(virials, 3)/2 - w) < 1e-4_dp), 'the virials')
  call assert(novelty > 0 .and. all(abs(scores - novelty) < 1e-2_dp), 'the novelty')
  call succeeds(gdml_hessian(single, r, hessian))
  call assert(all(abs([forces(:, :, 1) - forces(:, :, 3)]/(2*step) - hessian(:, 8)) < 1e-3_dp), &
              'the Hessian')

  call refused(gdml_predict(single, transpose(r), e), GDML_BAD_ARGUMENT, 'shape (9, 3)')
  call refused(gdml_predict(single, frames, forces=forces), GDML_BAD_ARGUMENT, 'have (3, 9, 2)')
  call refused(gdml_predict(single, r(:, :8), e), GDML_BAD_ARGUMENT, '8 atoms')
  call refused(gdml_hessian(single, r, w), GDML_BAD_ARGUMENT, 'hessian has the shape (3, 3)')
  call refused(gdml_predict(single, 0*r, e), GDML_BAD_GEOMETRY, 'frame 0')

  ! The model as the one term of a sum. One atom lies a cell vector away from its molecule.
  both = reshape([r, r + 9], [3, 18])
  both(:, 4) = both(:, 4) + cell(:, 2)
  ids = [spread(0, 1, 9), spread(1, 1, 9)]
  call succeeds(gdml_models_open([model], 'Ang', 'eV', models))
  call succeeds(gdml_models_bind(models, [z, z], both, pair, cell, ids))
  call succeeds(gdml_predict(pair, both, sum_e, sum_f))
  call assert(abs(sum_e - 2*e) < 1e-6_dp .and. all(abs([sum_f] - [f, f]) < 1e-6_dp), 'the sum')
  call assert(gdml_cell(pair, own_cell), 'the sum has a cell')
  call assert(all(abs(own_cell - cell) < 1e-12_dp), 'the cell')
  both(:, 4) = r(:, 4) + 2*cell(:, 3) - cell(:, 1)/2
  call succeeds(gdml_predict(pair, both, sum_e, cell=cell/2))
  call assert(abs(sum_e - 2*e) < 1e-6_dp, 'the sum in another cell')
  call gdml_free(pair)

  call refused(gdml_models_bind(models, z, r, pair, entity_ids=ids), GDML_BAD_ARGUMENT, '(18)')
  call succeeds(gdml_models_set_switch(models, 1.0_dp))
  call succeeds(gdml_models_set_cutoff(models, 2, 6.0_dp))
  call refused(gdml_models_bind(models, z, r, pair), GDML_BAD_MODEL, 'order 2')
  call gdml_models_free(models)
  frame = 'absent.npz'
  call refused(gdml_models_open([model, frame], 'Ang', 'eV', models), GDML_BAD_MODEL, 'absent.npz')
  call gdml_free(single)
  call refused(gdml_predict(single, r, e), GDML_BAD_ARGUMENT, 'potential is null')

contains

  subroutine assert(holds, what)
    logical, intent(in) :: holds
    character(*), intent(in) :: what
    if (.not. holds) error stop 'failed: '//what
  end subroutine

  subroutine succeeds(status)
    integer, intent(in) :: status
    call assert(status == GDML_OK, gdml_last_error())
  end subroutine

  subroutine refused(status, wanted, text)
    integer, intent(in) :: status, wanted
    character(*), intent(in) :: text
    character(:), allocatable :: cause
    cause = gdml_last_error()
    call assert(status == wanted .and. index(cause, text) > 0, text//' is not in: '//cause)
  end subroutine

end program
