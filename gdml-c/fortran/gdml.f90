!> gdml for Fortran 2018, over the C interface. include/gdml.h describes each call.
!>
!> A function returns GDML_OK or another status, and then gdml_last_error() has the cause.
!> Positions and forces are (3, n_atoms) for one frame and (3, n_atoms, n_frames) for many. The
!> columns of a cell are its vectors. Messages count atoms and frames from 0, and so do entity_ids.
module gdml
  use, intrinsic :: iso_c_binding
  implicit none
  private

  public :: gdml_potential, gdml_models
  public :: GDML_OK, GDML_BAD_ARGUMENT, GDML_BAD_MODEL, GDML_BAD_GEOMETRY, GDML_INTERNAL_ERROR
  public :: gdml_version, gdml_last_error, gdml_set_warning_handler
  public :: gdml_open, gdml_free, gdml_n_atoms, gdml_atomic_numbers, gdml_cell, gdml_has_energies
  public :: gdml_predict, gdml_hessian
  public :: gdml_models_open, gdml_models_set_cutoff, gdml_models_set_switch, gdml_models_bind
  public :: gdml_models_free

  enum, bind(c)
    enumerator :: GDML_OK = 0, GDML_BAD_ARGUMENT = 1, GDML_BAD_MODEL = 2
    enumerator :: GDML_BAD_GEOMETRY = 3, GDML_INTERNAL_ERROR = 4
  end enum

  !> A force field for a fixed list of atoms. Copies share it: free only one.
  type :: gdml_potential
    private
    type(c_ptr) :: handle = c_null_ptr
  end type

  !> One model, or the terms of a many-body expansion, before they are given any atoms.
  type :: gdml_models
    private
    type(c_ptr) :: handle = c_null_ptr
  end type

  !> Every result is optional, and is left as it was if the call fails.
  interface gdml_predict
    module procedure predict_one, predict_many
  end interface

  ! An optional argument that is absent reaches C as null.
  interface
    !> Takes c_funloc of a bind(c) subroutine, or c_null_funptr.
    subroutine gdml_set_warning_handler(handler, context) bind(c, name='gdml_set_warning_handler')
      import
      type(c_funptr), value :: handler
      type(c_ptr), value :: context
    end subroutine

    type(c_ptr) function c_version() bind(c, name='gdml_version')
      import
    end function

    type(c_ptr) function c_last_error() bind(c, name='gdml_last_error')
      import
    end function

    integer(c_int) function c_refuse(message) bind(c, name='gdml_refuse')
      import
      character(kind=c_char), intent(in) :: message(*)
    end function

    integer(c_int) function c_open(path, length, energy, potential) bind(c, name='gdml_open')
      import
      character(kind=c_char), intent(in) :: path(*), length(*), energy(*)
      type(c_ptr), intent(inout) :: potential
    end function

    subroutine c_free(potential) bind(c, name='gdml_free')
      import
      type(c_ptr), value :: potential
    end subroutine

    pure integer(c_size_t) function c_n_atoms(potential) bind(c, name='gdml_n_atoms')
      import
      type(c_ptr), value :: potential
    end function

    integer(c_int) function c_atomic_numbers(potential, n_atoms, atomic_numbers) &
        bind(c, name='gdml_atomic_numbers')
      import
      type(c_ptr), value :: potential
      integer(c_size_t), value :: n_atoms
      integer(c_int32_t), intent(inout) :: atomic_numbers(*)
    end function

    logical(c_bool) function c_cell(potential, cell) bind(c, name='gdml_cell')
      import
      type(c_ptr), value :: potential
      real(c_double), intent(inout), optional :: cell(3, 3)
    end function

    logical(c_bool) function c_has_energies(potential) bind(c, name='gdml_has_energies')
      import
      type(c_ptr), value :: potential
    end function

    integer(c_int) function c_predict(potential, n_frames, n_atoms, positions, cell, energies, &
        forces, virials, novelty) bind(c, name='gdml_predict')
      import
      type(c_ptr), value :: potential
      integer(c_size_t), value :: n_frames, n_atoms
      real(c_double), intent(in) :: positions(*)
      real(c_double), intent(in), optional :: cell(3, 3)
      real(c_double), intent(inout), optional :: energies(*), forces(*), virials(*), novelty(*)
    end function

    integer(c_int) function c_hessian(potential, n_atoms, positions, cell, hessian) &
        bind(c, name='gdml_hessian')
      import
      type(c_ptr), value :: potential
      integer(c_size_t), value :: n_atoms
      real(c_double), intent(in) :: positions(*)
      real(c_double), intent(in), optional :: cell(3, 3)
      real(c_double), intent(inout) :: hessian(*)
    end function

    integer(c_int) function c_models_open(paths, n_paths, length, energy, models) &
        bind(c, name='gdml_models_open')
      import
      type(c_ptr), intent(in) :: paths(*)
      integer(c_size_t), value :: n_paths
      character(kind=c_char), intent(in) :: length(*), energy(*)
      type(c_ptr), intent(inout) :: models
    end function

    integer(c_int) function c_set_cutoff(models, order, length) &
        bind(c, name='gdml_models_set_cutoff')
      import
      type(c_ptr), value :: models
      integer(c_size_t), value :: order
      real(c_double), value :: length
    end function

    integer(c_int) function c_set_switch(models, width) bind(c, name='gdml_models_set_switch')
      import
      type(c_ptr), value :: models
      real(c_double), value :: width
    end function

    integer(c_int) function c_bind(models, n_atoms, atomic_numbers, positions, cell, entity_ids, &
        potential) bind(c, name='gdml_models_bind')
      import
      type(c_ptr), value :: models
      integer(c_size_t), value :: n_atoms
      integer(c_int32_t), intent(in) :: atomic_numbers(*)
      real(c_double), intent(in) :: positions(*)
      real(c_double), intent(in), optional :: cell(3, 3)
      integer(c_int32_t), intent(in), optional :: entity_ids(*)
      type(c_ptr), intent(inout) :: potential
    end function

    subroutine c_models_free(models) bind(c, name='gdml_models_free')
      import
      type(c_ptr), value :: models
    end subroutine

    integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  function gdml_version() result(text)
    character(:), allocatable :: text
    call from_c(c_version(), text)
  end function

  function gdml_last_error() result(text)
    character(:), allocatable :: text
    call from_c(c_last_error(), text)
  end function

  integer function gdml_open(path, length_unit, energy_unit, potential) result(status)
    character(*), intent(in) :: path, length_unit, energy_unit
    type(gdml_potential), intent(inout) :: potential
    status = c_open(to_c(path), to_c(length_unit), to_c(energy_unit), potential%handle)
  end function

  subroutine gdml_free(potential)
    type(gdml_potential), intent(inout) :: potential
    call c_free(potential%handle)
    potential%handle = c_null_ptr
  end subroutine

  pure integer function gdml_n_atoms(potential)
    type(gdml_potential), intent(in) :: potential
    gdml_n_atoms = int(c_n_atoms(potential%handle))
  end function

  integer function gdml_atomic_numbers(potential, atomic_numbers) result(status)
    type(gdml_potential), intent(in) :: potential
    integer(c_int32_t), intent(inout) :: atomic_numbers(:)
    status = c_atomic_numbers(potential%handle, size(atomic_numbers, kind=c_size_t), atomic_numbers)
  end function

  logical function gdml_cell(potential, cell)
    type(gdml_potential), intent(in) :: potential
    real(c_double), intent(inout), optional :: cell(3, 3)
    gdml_cell = c_cell(potential%handle, cell)
  end function

  logical function gdml_has_energies(potential)
    type(gdml_potential), intent(in) :: potential
    gdml_has_energies = c_has_energies(potential%handle)
  end function

  integer function predict_one(potential, positions, energy, forces, virial, novelty, cell) &
      result(status)
    type(gdml_potential), intent(in) :: potential
    real(c_double), intent(in) :: positions(:, :)
    real(c_double), intent(inout), optional :: energy, forces(:, :), virial(3, 3), novelty
    real(c_double), intent(in), optional :: cell(3, 3)
    real(c_double) :: energies(1)
    ! While it is not allocated, it counts as absent.
    real(c_double), allocatable :: scores(:)

    status = GDML_OK
    call expect('positions', shape(positions), [3, size(positions, 2)], status)
    if (present(forces)) call expect('forces', shape(forces), shape(positions), status)
    if (status /= GDML_OK) return
    if (present(novelty)) allocate (scores(1))
    status = c_predict(potential%handle, 1_c_size_t, size(positions, 2, c_size_t), positions, &
                       cell, energies, forces, virial, scores)
    if (status /= GDML_OK) return
    if (present(energy)) energy = energies(1)
    if (present(novelty)) novelty = scores(1)
  end function

  integer function predict_many(potential, positions, energies, forces, virials, novelty, cell) &
      result(status)
    type(gdml_potential), intent(in) :: potential
    real(c_double), intent(in) :: positions(:, :, :)
    real(c_double), intent(inout), optional :: energies(:), forces(:, :, :), virials(:, :, :)
    real(c_double), intent(inout), optional :: novelty(:)
    real(c_double), intent(in), optional :: cell(3, 3)
    integer :: n_atoms, n_frames

    n_atoms = size(positions, 2)
    n_frames = size(positions, 3)
    status = GDML_OK
    call expect('positions', shape(positions), [3, n_atoms, n_frames], status)
    if (present(energies)) call expect('energies', shape(energies), [n_frames], status)
    if (present(forces)) call expect('forces', shape(forces), shape(positions), status)
    if (present(virials)) call expect('virials', shape(virials), [3, 3, n_frames], status)
    if (present(novelty)) call expect('novelty', shape(novelty), [n_frames], status)
    if (status /= GDML_OK) return
    status = c_predict(potential%handle, int(n_frames, c_size_t), int(n_atoms, c_size_t), &
                       positions, cell, energies, forces, virials, novelty)
  end function

  integer function gdml_hessian(potential, positions, hessian, cell) result(status)
    type(gdml_potential), intent(in) :: potential
    real(c_double), intent(in) :: positions(:, :)
    real(c_double), intent(inout) :: hessian(:, :)
    real(c_double), intent(in), optional :: cell(3, 3)

    status = GDML_OK
    call expect('positions', shape(positions), [3, size(positions, 2)], status)
    call expect('hessian', shape(hessian), [size(positions), size(positions)], status)
    if (status /= GDML_OK) return
    status = c_hessian(potential%handle, size(positions, 2, c_size_t), positions, cell, hessian)
  end function

  integer function gdml_models_open(paths, length_unit, energy_unit, models) result(status)
    character(*), intent(in) :: paths(:), length_unit, energy_unit
    type(gdml_models), intent(inout) :: models
    character(kind=c_char), target :: texts(len(paths) + 1, size(paths))
    type(c_ptr) :: starts(size(paths))
    integer :: k

    do k = 1, size(paths)
      texts(:len_trim(paths(k)) + 1, k) = transfer(to_c(paths(k)), [c_null_char])
      starts(k) = c_loc(texts(1, k))
    end do
    status = c_models_open(starts, size(paths, kind=c_size_t), to_c(length_unit), &
                           to_c(energy_unit), models%handle)
  end function

  integer function gdml_models_set_cutoff(models, order, length) result(status)
    type(gdml_models), intent(inout) :: models
    integer, intent(in) :: order
    real(c_double), intent(in) :: length
    status = c_set_cutoff(models%handle, int(order, c_size_t), length)
  end function

  integer function gdml_models_set_switch(models, width) result(status)
    type(gdml_models), intent(inout) :: models
    real(c_double), intent(in) :: width
    status = c_set_switch(models%handle, width)
  end function

  integer function gdml_models_bind(models, atomic_numbers, positions, potential, cell, &
      entity_ids) result(status)
    type(gdml_models), intent(in) :: models
    integer(c_int32_t), intent(in) :: atomic_numbers(:)
    real(c_double), intent(in) :: positions(:, :)
    type(gdml_potential), intent(inout) :: potential
    real(c_double), intent(in), optional :: cell(3, 3)
    integer(c_int32_t), intent(in), optional :: entity_ids(:)
    integer :: n_atoms

    n_atoms = size(atomic_numbers)
    status = GDML_OK
    call expect('positions', shape(positions), [3, n_atoms], status)
    if (present(entity_ids)) call expect('entity_ids', shape(entity_ids), [n_atoms], status)
    if (status /= GDML_OK) return
    status = c_bind(models%handle, int(n_atoms, c_size_t), atomic_numbers, positions, cell, &
                    entity_ids, potential%handle)
  end function

  subroutine gdml_models_free(models)
    type(gdml_models), intent(inout) :: models
    call c_models_free(models%handle)
    models%handle = c_null_ptr
  end subroutine

  !> Refuses an array of another shape, unless the call has failed already.
  subroutine expect(name, found, wanted, status)
    character(*), intent(in) :: name
    integer, intent(in) :: found(:), wanted(:)
    integer, intent(inout) :: status
    character(40) :: found_text, wanted_text

    if (status /= GDML_OK .or. all(found == wanted)) return
    write (found_text, '(*(i0, :, ", "))') found
    write (wanted_text, '(*(i0, :, ", "))') wanted
    status = c_refuse(to_c(name//' has the shape ('//trim(found_text)//'), but must have ('// &
                           trim(wanted_text)//')'))
  end subroutine

  pure function to_c(text)
    character(*), intent(in) :: text
    character(len_trim(text) + 1, c_char) :: to_c
    to_c = trim(text)//c_null_char
  end function

  subroutine from_c(start, text)
    type(c_ptr), intent(in) :: start
    character(:), allocatable, intent(out) :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(start, letters, [c_strlen(start)])
    allocate (character(size(letters)) :: text)
    if (size(letters) > 0) text = transfer(letters, text)
  end subroutine

end module
