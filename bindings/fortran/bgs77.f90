! bgs for FORTRAN 77 callers: plain subroutines on an INTEGER*8 handle H. INFO receives a code from bgs.inc.
! Indices count from 1. The layer itself is Fortran 2003, and is compiled after bgs_c.f90 and bgs.f90.
module bgs77_handles
  use bgs
  implicit none

  ! What the handle 0 stands for. It holds no solver, so each call on it gives an error.
  type(bgs_solver), target, save :: no_solver

  type :: old_closure
    procedure(), pointer, nopass :: fun
    integer, pointer :: iw(:)
    real(c_double), pointer :: rw(:)
  end type

contains

  integer(c_int32_t) function call_old(n, x, f, g, user) bind(c, name='')
    integer(c_size_t), value :: n
    real(c_double) :: x(n), f, g(n)
    type(c_ptr), value :: user
    type(old_closure), pointer :: callee
    integer :: iflag
    call c_f_pointer(user, callee)
    iflag = BGS_CONTINUE
    call callee%fun(int(n), x, f, g, iflag, callee%iw, callee%rw)
    call_old = int(iflag, c_int32_t)
  end function

  function solver_of(h) result(self)
    integer(c_int64_t), intent(in) :: h
    type(bgs_solver), pointer :: self
    self => no_solver
    if (h /= 0) call c_f_pointer(transfer(int(h, c_intptr_t), c_null_ptr), self)
  end function
end module bgs77_handles

! Makes a solver for N variables. H is 0 if that fails.
subroutine bgsnew(h, n, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(out) :: h
  integer, intent(in) :: n
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  allocate (self)
  call self%create(n, info)
  h = merge(transfer(c_loc(self), 0_c_intptr_t), 0_c_intptr_t, info == BGS_OK)
  if (h == 0) deallocate (self)
end subroutine

! Frees the solver and sets H to 0.
subroutine bgsdel(h)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(inout) :: h
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%destroy()
  if (h /= 0) deallocate (self)
  h = 0
end subroutine

! The cause of the latest error, or how the latest run ended, padded with blanks.
subroutine bgsmsg(h, text)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  character(*), intent(out) :: text
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  text = self%message()
end subroutine

! Sets an option from text, a number or an integer. Blanks around a name or a text do not matter.
subroutine bgsopt(h, name, text, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  character(*), intent(in) :: name, text
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set(name, text, info)
end subroutine

subroutine bgsopr(h, name, value, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  character(*), intent(in) :: name
  real(c_double), intent(in) :: value
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set(name, value, info)
end subroutine

subroutine bgsopi(h, name, value, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  character(*), intent(in) :: name
  integer, intent(in) :: value
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set(name, value, info)
end subroutine

! LOWER <= X <= UPPER. A size of 1D30 or more is no bound.
subroutine bgsbnd(h, n, lower, upper, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  real(c_double), intent(in) :: lower(n), upper(n)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set_bounds(lower, upper, info)
end subroutine

! LOWER <= AX <= UPPER, with the M rows of A in compressed sparse form.
subroutine bgscon(h, m, starts, columns, values, lower, upper, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: m, starts(m + 1), columns(starts(m + 1) - 1)
  real(c_double), intent(in) :: values(starts(m + 1) - 1), lower(m), upper(m)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set_constraints(starts, columns, values, lower, upper, info)
end subroutine

! F is a sum of K components, whose cuts carry primal vectors of these SIZES (zeros for none).
subroutine bgscmp(h, k, sizes, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: k, sizes(k)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set_components(k, sizes, info)
end subroutine

! Adds the known term C'X to F.
subroutine bgslin(h, n, c, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  real(c_double), intent(in) :: c(n)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set_linear(c, info)
end subroutine

! Declares M convex constraints, which are asked for as the components after the last of F.
subroutine bgsnlc(h, m, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: m
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set_nonlinear_constraints(m, info)
end subroutine

! Begins a run from X, for BGSRUN or BGSASK.
subroutine bgsbeg(h, n, x, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  real(c_double), intent(in) :: x(n)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%start(x, info)
end subroutine

! Reverse communication. While INFO is BGS_RUNNING, evaluate component K at X and answer with BGSTEL, or
! with BGSCUT and BGSVAL. Otherwise the run is over, and X is the best point.
subroutine bgsask(h, n, x, k, needs, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  real(c_double), intent(inout) :: x(n)
  integer, intent(out) :: k, needs
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%next_task(x, info, k, needs)
end subroutine

! Answers with F and a subgradient G. IFLAG is BGS_CONTINUE, BGS_STOP or BGS_UNDEFINED.
subroutine bgstel(h, n, f, g, iflag, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n, iflag
  real(c_double), intent(in) :: f, g(n)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%answer(f, g, iflag, info)
end subroutine

! Answers with a cut that has NZ entries and NP primal values.
subroutine bgscut(h, level, nz, indices, entries, np, primal, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: nz, indices(nz), np
  real(c_double), intent(in) :: level, entries(nz), primal(np)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%add_cut(level, entries, info, indices, primal)
end subroutine

! Answers this task and the next M - 1, which BGSASK then skips. The gradients are rows as in BGSCON.
subroutine bgsall(h, m, levels, starts, indices, entries, np, primal, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: m, starts(m + 1), indices(starts(m + 1) - 1), np
  real(c_double), intent(in) :: levels(m), entries(starts(m + 1) - 1), primal(np)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%add_cuts(levels, entries, info, starts, indices, primal)
end subroutine

! Answers with a feasibility cut, whose arguments are those of BGSCUT.
subroutine bgsfea(h, level, nz, indices, entries, np, primal, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: nz, indices(nz), np
  real(c_double), intent(in) :: level, entries(nz), primal(np)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%add_feasibility_cut(level, entries, info, indices, primal)
end subroutine

! The value above which the task's step has failed, and the gap that is good enough.
subroutine bgslim(h, cutoff, gap, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  real(c_double), intent(out) :: cutoff, gap
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%get_limits(cutoff, gap, info)
end subroutine

! Hands out a task while others are out, in place of BGSASK. ITICK is 0 if there is none now.
subroutine bgstak(h, itick, n, x, k, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  integer, intent(out) :: itick, k
  real(c_double), intent(inout) :: x(n)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%take_task(itick, x, k, info)
end subroutine

! Chooses the task with this ticket for BGSCUT, BGSFEA, BGSVAL, BGSLIM, BGSFIN and BGSREL.
subroutine bgssel(h, itick, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: itick
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%choose_task(itick)
  info = BGS_OK
end subroutine

! Completes the chosen task. IFLAG is as for BGSTEL.
subroutine bgsfin(h, iflag, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: iflag
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%finish_task(iflag, info)
end subroutine

! Gives back the chosen task, which is lost.
subroutine bgsrel(h, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%release_task(info)
end subroutine

! Answers with a value alone, or with an inexact oracle's upper estimate.
subroutine bgsval(h, f, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  real(c_double), intent(in) :: f
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%set_value(f, info)
end subroutine

! Reads a result of the latest run into its COUNT VALUES: 'f', 'evaluations', 'primal' and so on.
subroutine bgsget(h, name, count, values, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  character(*), intent(in) :: name
  integer, intent(in) :: count
  real(c_double), intent(inout) :: values(count)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%get_vector(name, values, info)
end subroutine

! The number of cuts, and the numbers of components, gradient entries and primal entries in all of them.
subroutine bgscsz(h, sizes, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(out) :: sizes(4)
  integer(c_size_t) :: wide(4)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  wide = 0
  info = c_bgs_get_cut_sizes(self%handle, wide)
  sizes = int(wide)
end subroutine

! Reads the cuts, with the SIZES from BGSCSZ. The arrays are those of bgs_get_cuts in bgs.h, but count from 1. KSTART,
! STARTS and PSTART mark out the components K, the gradients and the primal vectors as STARTS does the rows in BGSCON.
subroutine bgscrd(h, sizes, consts, weight, ifeas, kstart, k, starts, indices, entries, pstart, primal, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: sizes(4)
  integer, intent(out) :: ifeas(sizes(1)), k(sizes(2)), indices(sizes(3))
  integer, intent(out) :: kstart(sizes(1) + 1), starts(sizes(1) + 1), pstart(sizes(1) + 1)
  real(c_double), intent(inout) :: consts(*), weight(*), entries(*), primal(*)
  integer(c_size_t), allocatable :: ends(:, :), owners(:), places(:)
  integer(c_int32_t), allocatable :: kinds(:)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  allocate (ends(size(starts), 3), owners(size(k)), places(size(indices)), kinds(size(ifeas)))
  info = c_bgs_get_cuts(self%handle, int(sizes, c_size_t), consts, weight, kinds, ends(:, 1), owners, ends(:, 2), places, &
                        entries, ends(:, 3), primal)
  if (info /= BGS_OK) return
  ifeas = kinds
  kstart = int(ends(:, 1)) + 1
  starts = int(ends(:, 2)) + 1
  pstart = int(ends(:, 3)) + 1
  k = int(owners) + 1
  indices = int(places) + 1
end subroutine

! Gives M cuts that are known to hold, in the arrays of BGSCRD.
subroutine bgscgv(h, m, consts, weight, ifeas, kstart, k, starts, indices, entries, pstart, primal, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: m, ifeas(m), kstart(m + 1), starts(m + 1), pstart(m + 1)
  integer, intent(in) :: k(kstart(m + 1) - 1), indices(starts(m + 1) - 1)
  real(c_double), intent(in) :: consts(*), weight(*), entries(*), primal(*)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  info = c_bgs_add_cuts(self%handle, int(m, c_size_t), consts, weight, int(ifeas, c_int32_t), int(kstart - 1, c_size_t), &
                        int(k - 1, c_size_t), int(starts - 1, c_size_t), int(indices - 1, c_size_t), entries, &
                        int(pstart - 1, c_size_t), primal)
end subroutine

! Appends NEW variables at 0, with bounds and the linear term C. Column J of SLOPES holds the new entries of cut J of the M
! in BGSCRD, which is dropped instead if IDROP(J) is not 0.
subroutine bgsadd(h, new, lower, upper, c, m, slopes, idrop, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: new, m, idrop(m)
  real(c_double), intent(in) :: lower(new), upper(new), c(new), slopes(new, m)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%add_variables(slopes, info, lower, upper, c, idrop /= 0)
end subroutine

! Takes out M variables that are at 0.
subroutine bgsrem(h, m, indices, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: m, indices(m)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%remove_variables(indices, info)
end subroutine

! Stops the run, and reopens it.
subroutine bgsstp(h, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%halt(info)
end subroutine

subroutine bgsrsm(h, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%resume(info)
end subroutine

! Asks the run to stop, from any thread or from a signal handler.
subroutine bgsint(h, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%interrupt(info)
end subroutine

! Writes a checkpoint to the INTEGER*1 array BUFFER(LBUF), and its length to LENGTH. With LBUF = 0, only the length.
subroutine bgspak(h, lbuf, buffer, length, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: lbuf
  integer(c_int8_t), intent(inout), target :: buffer(*)
  integer, intent(out) :: length, info
  integer(c_size_t) :: bytes
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  bytes = 0
  info = c_bgs_save(self%handle, c_null_ptr, 0_c_size_t, bytes)
  length = int(min(bytes, int(huge(length), c_size_t)))
  if (info == BGS_OK .and. lbuf > 0) info = c_bgs_save(self%handle, c_loc(buffer), int(lbuf, c_size_t), bytes)
end subroutine

! Restores the checkpoint in the first LENGTH bytes of BUFFER.
subroutine bgsupk(h, length, buffer, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: length
  integer(c_int8_t), intent(in) :: buffer(length)
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%restore_buffer(buffer, info)
end subroutine

! Saves a checkpoint to a file, and restores one.
subroutine bgssav(h, path, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  character(*), intent(in) :: path
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%save_file(path, info)
end subroutine

subroutine bgslod(h, path, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  character(*), intent(in) :: path
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%restore_file(path, info)
end subroutine

! Carries on a run that has begun, with SUBROUTINE FUN(N, X, F, G, IFLAG, IW, RW). IFLAG arrives as 0, and
! may become BGS_STOP or BGS_UNDEFINED. IW and RW are the caller's own. X and F receive the best point and value.
recursive subroutine bgsrun(h, n, x, f, fun, iw, rw, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  real(c_double), intent(inout) :: x(n), f, rw(*)
  integer, intent(inout) :: iw(*)
  external :: fun
  real(c_double), allocatable :: point(:), g(:)
  real(c_double) :: value
  integer :: iflag
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  allocate (point(n), g(n))
  call self%next_task(point, info)
  do while (info == BGS_RUNNING)
    iflag = BGS_CONTINUE
    call fun(n, point, value, g, iflag, iw, rw)
    call self%answer(value, g, iflag, info)
    if (info == BGS_OK) call self%next_task(point, info)
  end do
  if (info >= 0) call self%best(x, f, info)
end subroutine

! Minimises from X: BGSBEG, then BGSRUN.
recursive subroutine bgsmin(h, n, x, f, fun, iw, rw, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  real(c_double), intent(inout) :: x(n), f, rw(*)
  integer, intent(inout) :: iw(*)
  external :: fun, bgsrun
  integer, intent(out) :: info
  type(bgs_solver), pointer :: self
  self => solver_of(h)
  call self%start(x, info)
  if (info == BGS_OK) call bgsrun(h, n, x, f, fun, iw, rw, info)
end subroutine

! Checks FUN's gradient near X. INFO is BGS_CONTRADICTED, and K its index, if an entry disagrees with the values.
subroutine bgschk(h, n, x, fun, iw, rw, k, info)
  use bgs77_handles
  implicit none
  integer(c_int64_t), intent(in) :: h
  integer, intent(in) :: n
  real(c_double), intent(in) :: x(n)
  external :: fun
  integer, intent(inout), target :: iw(*)
  real(c_double), intent(inout), target :: rw(*)
  integer, intent(out) :: k, info
  type(bgs_solver), pointer :: self
  type(old_closure), target :: user
  self => solver_of(h)
  user%fun => fun
  user%iw => iw(:1)
  user%rw => rw(:1)
  call self%check_callback(c_funloc(call_old), c_loc(user), x, k, info)
end subroutine
