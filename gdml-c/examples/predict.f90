! Prints the energy and forces of an xyz file's first frame, in kcal/mol and Angstrom.
! Its atoms must be the model's, in the model's order.
!
!     predict MODEL FRAME.xyz
program predict
  use, intrinsic :: iso_fortran_env, only: error_unit, real64
  use gdml
  implicit none
  character(4096) :: model, frame
  character(8) :: symbol
  type(gdml_potential) :: potential
  real(real64), allocatable :: positions(:, :), forces(:, :)
  real(real64) :: energy, novelty
  integer :: file, n_atoms, atom

  if (command_argument_count() /= 2) error stop 'give a model and an xyz file'
  call get_command_argument(1, model)
  call get_command_argument(2, frame)
  open (newunit=file, file=frame, status='old', action='read')
  read (file, *) n_atoms
  read (file, *)
  allocate (positions(3, n_atoms), forces(3, n_atoms))
  do atom = 1, n_atoms
    read (file, *) symbol, positions(:, atom)
  end do
  close (file)

  call check(gdml_open(model, 'Ang', 'kcal/mol', potential))
  call check(gdml_predict(potential, positions, energy, forces, novelty=novelty))
  call gdml_free(potential)

  print '(a, f24.9)', 'energy ', energy, 'novelty', novelty
  print '(a, /, (3f17.9))', 'forces', forces

contains

  subroutine check(status)
    integer, intent(in) :: status
    if (status == GDML_OK) return
    write (error_unit, '(2a)') 'error: ', gdml_last_error()
    stop 1
  end subroutine

end program
