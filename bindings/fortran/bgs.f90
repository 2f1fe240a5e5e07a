! bgs for Fortran 2003. Indices count from 1. Every status is one of the BGS_ codes; below 0, see message().
module bgs
  use bgs_c
  use, intrinsic :: iso_fortran_env, only: output_unit
  implicit none

  ! The sum of the components is at least constant + sum(gradient*z(indices)), or at most that when maximising. For a
  ! feasibility cut that expression is at most 0. In a cut that is given, an array that is not allocated is empty, except
  ! that components is then [1], and indices all positions.
  type :: bgs_cut
    integer, allocatable :: components(:), indices(:)
    real(c_double) :: constant = 0, weight = 0
    real(c_double), allocatable :: gradient(:), primal(:)
    logical :: is_feasibility = .false.
  end type

  ! A problem, its options and the latest run. Call create first and destroy last, and do not copy it.
  type :: bgs_solver
    type(c_ptr) :: handle = c_null_ptr  ! for the c_bgs_ functions
    integer :: n = 0
    integer(c_int32_t), allocatable, private :: codes(:)  ! one for each task of the batch that is out
    integer, private :: task = 0                          ! the task that is being answered, or its ticket plus 1
    character(len=100), private :: complaint = ''         ! an error that this module found itself
  contains
    procedure :: create
    procedure :: destroy
    procedure :: message
    procedure :: set_bounds
    procedure :: set_constraints
    procedure :: set_components
    procedure :: get_option
    procedure :: set_linear
    procedure :: set_nonlinear_constraints
    procedure :: add_feasibility_cut
    procedure :: get_limits
    procedure :: take_task
    procedure :: choose_task
    procedure :: finish_task
    procedure :: release_task
    procedure :: minimize
    procedure :: run
    procedure :: start
    procedure :: next_task
    procedure :: answer
    procedure :: add_cut
    procedure :: add_cuts
    procedure :: set_value
    procedure :: set_code
    procedure :: halt
    procedure :: interrupt
    procedure :: resume
    procedure :: best
    procedure :: get_real
    procedure :: get_vector
    procedure :: get_cuts
    procedure :: give_cuts
    procedure :: add_variables
    procedure :: remove_variables
    procedure :: check_gradient
    procedure :: check_callback
    procedure :: save_buffer
    procedure :: restore_buffer
    procedure :: save_file
    procedure :: restore_file
    procedure, private :: set_real
    procedure, private :: set_integer
    procedure, private :: set_string
    procedure, private :: fits
    generic :: set => set_real, set_integer, set_string
  end type

  abstract interface
    ! Writes f(x) and a subgradient. code arrives as BGS_CONTINUE, and may become BGS_STOP or BGS_UNDEFINED.
    subroutine bgs_objective(x, f, g, code)
      import :: c_double
      real(c_double), intent(in) :: x(:)
      real(c_double), intent(out) :: f, g(:)
      integer, intent(inout) :: code
    end subroutine
  end interface

  type, private :: closure
    procedure(bgs_objective), pointer, nopass :: objective
  end type

  private :: create, destroy, message, set_bounds, set_constraints, set_components, get_option, minimize, run, start
  private :: next_task, answer, add_cut, set_value, set_code, halt, resume, best, get_real, get_vector, check_gradient
  private :: save_file, restore_file, set_real, set_integer, set_string, fits, c_text, from_c, limits, call_objective
  private :: check_callback, output_unit, give_cut, set_linear, set_nonlinear_constraints, add_feasibility_cut
  private :: get_limits, take_task, choose_task, finish_task, release_task, add_cuts, interrupt, save_buffer
  private :: restore_buffer, get_cuts, give_cuts, add_variables, remove_variables, completed

contains

  function c_text(text)
    character(*), intent(in) :: text
    character(len=len_trim(text) + 1, kind=c_char) :: c_text
    c_text = trim(text)//c_null_char
  end function

  function from_c(characters) result(text)
    character(kind=c_char), intent(in) :: characters(*)
    character(len=512) :: text
    integer :: i
    text = ''
    do i = 1, len(text)
      if (characters(i) == c_null_char) exit
      text(i:i) = characters(i)
    end do
  end function

  ! Whether an array has the size that it must have. If not, sets the status and the message.
  logical function fits(self, name, actual, wanted, status)
    class(bgs_solver), intent(inout) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: actual, wanted
    integer, intent(out) :: status
    fits = actual == wanted
    status = merge(BGS_OK, BGS_ERROR_INVALID_ARGUMENT, fits)
    self%complaint = ''
    if (.not. fits) write (self%complaint, '(2a, i0, a, i0)') name, ' has size ', actual, ', but must have ', wanted
  end function

  subroutine create(self, n, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(in) :: n
    integer, intent(out) :: status
    call self%destroy()
    self%handle = c_bgs_create(int(max(n, 0), c_size_t))
    self%n = n
    status = BGS_OK
    if (.not. c_associated(self%handle)) status = merge(BGS_ERROR_INVALID_ARGUMENT, BGS_ERROR_OUT_OF_MEMORY, n < 1)
  end subroutine

  subroutine destroy(self)
    class(bgs_solver), intent(inout) :: self
    call c_bgs_destroy(self%handle)
    self%handle = c_null_ptr
    self%task = 0
    if (allocated(self%codes)) deallocate (self%codes)
  end subroutine

  ! The cause of the latest error, or how the latest run ended.
  function message(self)
    class(bgs_solver), intent(inout) :: self
    character(:), allocatable :: message
    character(kind=c_char), pointer :: characters(:)
    call c_f_pointer(c_bgs_last_message(self%handle), characters, [512])
    message = trim(from_c(characters))
    if (self%complaint /= '') message = trim(self%complaint)
    self%complaint = ''
  end function

  subroutine set_real(self, name, value, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: name
    real(c_double), intent(in) :: value
    integer, intent(out) :: status
    status = c_bgs_set_real(self%handle, c_text(name), value)
  end subroutine

  subroutine set_integer(self, name, value, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: name
    integer, intent(in) :: value
    integer, intent(out) :: status
    status = c_bgs_set_integer(self%handle, c_text(name), int(value, c_int64_t))
  end subroutine

  subroutine set_string(self, name, value, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: name, value
    integer, intent(out) :: status
    status = c_bgs_set_string(self%handle, c_text(name), c_text(value))
  end subroutine

  ! Reads any option as text.
  subroutine get_option(self, name, value, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: name
    character(*), intent(out) :: value
    integer, intent(out) :: status
    character(kind=c_char) :: buffer(len(value) + 1)
    buffer = c_null_char
    status = c_bgs_get_string(self%handle, c_text(name), buffer, size(buffer, kind=c_size_t))
    value = from_c(buffer)
  end subroutine

  ! The given limits, or `count` times no limit on the side that `side` signs.
  subroutine limits(given, count, side, full)
    real(c_double), intent(in), optional :: given(:)
    integer, intent(in) :: count, side
    real(c_double), allocatable, intent(out) :: full(:)
    if (present(given)) then
      allocate (full(size(given)))
      full(:) = given
    else
      allocate (full(count))
      full(:) = side*huge(full)
    end if
  end subroutine

  ! lower <= x <= upper. An absent array, or an entry of -huge or huge, is no bound.
  subroutine set_bounds(self, lower, upper, status)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in), optional :: lower(:), upper(:)
    integer, intent(out) :: status
    real(c_double), allocatable :: low(:), high(:)
    call limits(lower, self%n, -1, low)
    call limits(upper, self%n, 1, high)
    if (.not. self%fits('lower', size(low), self%n, status)) return
    if (self%fits('upper', size(high), self%n, status)) status = c_bgs_set_bounds(self%handle, low, high)
  end subroutine

  ! lower <= Ax <= upper. Row r of A has values(starts(r):starts(r + 1) - 1), in the columns at the same places.
  subroutine set_constraints(self, starts, columns, values, lower, upper, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(in) :: starts(:), columns(:)
    real(c_double), intent(in) :: values(:)
    real(c_double), intent(in), optional :: lower(:), upper(:)
    integer, intent(out) :: status
    real(c_double), allocatable :: low(:), high(:)
    integer :: rows
    rows = max(size(starts) - 1, 0)
    call limits(lower, rows, -1, low)
    call limits(upper, rows, 1, high)
    if (.not. self%fits('lower', size(low), rows, status)) return
    if (.not. self%fits('upper', size(high), rows, status)) return
    if (.not. self%fits('columns', size(columns), max(maxval(starts), 1) - 1, status)) return
    if (.not. self%fits('values', size(values), size(columns), status)) return
    status = c_bgs_set_constraints(self%handle, int(rows, c_size_t), int(starts - 1, c_size_t), &
                                   int(columns - 1, c_size_t), values, low, high)
  end subroutine

  ! f is a sum of `count` components, whose cuts carry primal vectors of the given sizes.
  subroutine set_components(self, count, primal_sizes, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(in) :: count
    integer, intent(in), optional :: primal_sizes(:)
    integer, intent(out) :: status
    integer(c_size_t), target :: sizes(max(count, 1))
    sizes = 0
    if (present(primal_sizes)) then
      if (.not. self%fits('primal_sizes', size(primal_sizes), count, status)) return
      sizes(:count) = primal_sizes
    end if
    status = c_bgs_set_components(self%handle, int(max(count, 0), c_size_t), c_loc(sizes))
  end subroutine

  ! Adds the known term c'x to f.
  subroutine set_linear(self, c, status)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in) :: c(:)
    integer, intent(out) :: status
    if (self%fits('c', size(c), self%n, status)) status = c_bgs_set_linear(self%handle, c)
  end subroutine

  ! Declares convex constraints c_j(x) <= 0. With K components, c_j is asked for as component K + j.
  subroutine set_nonlinear_constraints(self, count, status)
    class(bgs_solver), intent(in) :: self
    integer, intent(in) :: count
    integer, intent(out) :: status
    status = c_bgs_set_nonlinear_constraints(self%handle, int(count, c_size_t))
  end subroutine

  ! Minimises from x. Unless status is negative, x and f receive the best point and its value.
  recursive subroutine minimize(self, objective, x, f, status)
    class(bgs_solver), intent(inout) :: self
    procedure(bgs_objective) :: objective
    real(c_double), intent(inout) :: x(:), f
    integer, intent(out) :: status
    call self%start(x, status)
    if (status == BGS_OK) call self%run(objective, x, f, status)
  end subroutine

  ! Carries on a run that has been started or resumed.
  recursive subroutine run(self, objective, x, f, status)
    class(bgs_solver), intent(inout) :: self
    procedure(bgs_objective) :: objective
    real(c_double), intent(inout) :: x(:), f
    integer, intent(out) :: status
    real(c_double), allocatable :: point(:), g(:)
    real(c_double) :: value
    integer :: code
    allocate (point(self%n), g(self%n))
    do
      call self%next_task(point, status)
      if (status /= BGS_RUNNING) exit
      code = BGS_CONTINUE
      call objective(point, value, g, code)
      call self%answer(value, g, code, status)
      if (status < 0) exit
    end do
    if (status >= 0) call self%best(x, f, status)
  end subroutine

  ! Begins a run for reverse communication: call next_task and answer in turn.
  subroutine start(self, x, status)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in) :: x(:)
    integer, intent(out) :: status
    if (self%fits('x', size(x), self%n, status)) status = c_bgs_start(self%handle, x)
    if (status == BGS_OK) self%task = 0
  end subroutine

  ! While status is BGS_RUNNING, x, component and needs say what to evaluate. Otherwise the run is over.
  subroutine next_task(self, x, status, component, needs)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(inout) :: x(:)
    integer, intent(out) :: status
    integer, intent(out), optional :: component, needs
    integer(c_size_t) :: count, from_zero
    integer(c_int32_t) :: bits
    character(kind=c_char) :: line(512)
    real(c_double) :: f
    if (.not. self%fits('x', size(x), self%n, status)) return
    if (.not. allocated(self%codes)) self%task = 0
    if (self%task > 0) then
      if (self%task == size(self%codes) .or. self%codes(self%task) == BGS_STOP) then
        self%task = 0
        status = c_bgs_tell(self%handle, size(self%codes, kind=c_size_t), c_null_ptr, c_null_ptr, self%codes)
        if (status < 0) return
        do while (c_bgs_next_log_line(self%handle, line, 512_c_size_t) == BGS_OK)
          if (line(1) == c_null_char) exit
          write (output_unit, '(a)') trim(from_c(line))
        end do
      end if
    end if
    if (self%task == 0) then
      status = c_bgs_ask(self%handle, count)
      if (status < 0) return
      if (count == 0) then
        status = c_bgs_result(self%handle, x, f)
        return
      end if
      if (allocated(self%codes)) deallocate (self%codes)
      allocate (self%codes(count))
      self%codes(:) = int(BGS_CONTINUE, c_int32_t)
    end if
    self%task = self%task + 1
    status = c_bgs_get_task(self%handle, int(self%task - 1, c_size_t), x, from_zero, bits)
    if (status < 0) return
    status = BGS_RUNNING
    if (present(component)) component = int(from_zero) + 1
    if (present(needs)) needs = bits
  end subroutine

  ! Answers the current task with f, a dense subgradient and a code.
  subroutine answer(self, f, g, code, status)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in) :: f, g(:)
    integer, intent(in) :: code
    integer, intent(out) :: status
    call self%set_code(code)
    status = BGS_OK
    if (code /= BGS_UNDEFINED) call self%add_cut(f, g, status)
  end subroutine

  ! Gives the current task the cut level + g'(z - x). With indices, g holds the entries at those positions.
  subroutine add_cut(self, level, g, status, indices, primal)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in) :: level, g(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: indices(:)
    real(c_double), intent(in), optional :: primal(:)
    call give_cut(self, c_bgs_tell_cut, level, g, status, indices, primal)
  end subroutine

  ! Says that f is infinite at the current task, and that every feasible z has level + g'(z - x) <= 0.
  subroutine add_feasibility_cut(self, level, g, status, indices, primal)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in) :: level, g(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: indices(:)
    real(c_double), intent(in), optional :: primal(:)
    call give_cut(self, c_bgs_tell_feasibility_cut, level, g, status, indices, primal)
  end subroutine

  subroutine give_cut(self, tell, level, g, status, indices, primal)
    class(bgs_solver), intent(inout) :: self
    procedure(c_bgs_tell_cut) :: tell
    real(c_double), intent(in) :: level, g(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: indices(:)
    real(c_double), intent(in), optional :: primal(:)
    integer(c_size_t), allocatable, target :: from_zero(:)
    real(c_double), allocatable :: payload(:)
    type(c_ptr) :: positions
    positions = c_null_ptr
    if (present(indices)) then
      if (.not. self%fits('indices', size(indices), size(g), status)) return
      allocate (from_zero(size(g) + 1))
      from_zero(:size(g)) = indices - 1
      positions = c_loc(from_zero)
    end if
    call limits(primal, 0, 0, payload)
    status = tell(self%handle, int(self%task - 1, c_size_t), level, size(g, kind=c_size_t), positions, g, &
                  size(payload, kind=c_size_t), payload)
  end subroutine

  ! Gives one cut each to the current task of next_task and those after it, which next_task then skips. For a sum under
  ! evaluation=full, call it at component 1 with a level for every component. entries holds n numbers for each cut, or,
  ! with starts and indices, the gradients as set_constraints takes its rows. primal holds the vectors in a row.
  subroutine add_cuts(self, levels, entries, status, starts, indices, primal)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in) :: levels(:), entries(:)
    integer, intent(out) :: status
    integer, intent(in), optional :: starts(:), indices(:)
    real(c_double), intent(in), optional :: primal(:)
    integer(c_size_t), allocatable, target :: from_zero(:)
    real(c_double), allocatable :: payload(:)
    type(c_ptr) :: rows, positions
    integer :: count
    count = size(levels)
    rows = c_null_ptr
    positions = c_null_ptr
    if (present(starts) .and. present(indices)) then
      if (.not. self%fits('starts', size(starts), count + 1, status)) return
      if (.not. self%fits('indices', size(indices), max(maxval(starts), 1) - 1, status)) return
      if (.not. self%fits('entries', size(entries), size(indices), status)) return
      allocate (from_zero(count + size(indices) + 2))
      from_zero(:) = [starts, indices, 1] - 1
      rows = c_loc(from_zero(1))
      positions = c_loc(from_zero(count + 2))
    else if (present(starts) .or. present(indices)) then
      status = BGS_ERROR_INVALID_ARGUMENT
      self%complaint = 'starts and indices must be given together'
      return
    else if (.not. self%fits('entries', size(entries), count*self%n, status)) then
      return
    end if
    call limits(primal, 0, 0, payload)
    status = c_bgs_tell_cuts(self%handle, int(self%task - 1, c_size_t), int(count, c_size_t), levels, rows, positions, &
                             entries, size(payload, kind=c_size_t), payload)
    if (status == BGS_OK .and. allocated(self%codes)) self%task = self%task + max(count - 1, 0)
  end subroutine

  ! Gives the current task its value alone, or an inexact oracle's upper estimate.
  subroutine set_value(self, f, status)
    class(bgs_solver), intent(in) :: self
    real(c_double), intent(in) :: f
    integer, intent(out) :: status
    status = c_bgs_tell_value(self%handle, int(self%task - 1, c_size_t), f)
  end subroutine

  ! Marks the current task with BGS_STOP, BGS_UNDEFINED or BGS_NOT_DIFFERENTIABLE.
  subroutine set_code(self, code)
    class(bgs_solver), intent(inout) :: self
    integer, intent(in) :: code
    if (self%task > 0 .and. allocated(self%codes)) self%codes(self%task) = int(code, c_int32_t)
  end subroutine

  ! The value above which the current task's step has failed, and the gap that is good enough.
  subroutine get_limits(self, cutoff, gap, status)
    class(bgs_solver), intent(in) :: self
    real(c_double), intent(out) :: cutoff, gap
    integer, intent(out) :: status
    real(c_double) :: cutoffs(1), gaps(1)
    cutoffs = huge(cutoff)
    gaps = 0
    status = c_bgs_get_task_limits(self%handle, int(self%task - 1, c_size_t), 1_c_size_t, cutoffs, gaps)
    cutoff = cutoffs(1)
    gap = gaps(1)
  end subroutine

  ! Hands out one task while others may be out, in place of next_task. status is that of the run. A ticket of 0 means
  ! that there is no work now. To answer: choose_task, then add_cut or the like, then finish_task.
  subroutine take_task(self, ticket, x, component, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(out) :: ticket, component, status
    real(c_double), intent(inout) :: x(:)
    integer(c_size_t) :: number, from_zero
    integer(c_int32_t) :: bits
    real(c_double) :: f
    number = 0
    from_zero = -1
    if (self%fits('x', size(x), self%n, status)) status = c_bgs_take_task(self%handle, number)
    if (status == BGS_OK) status = c_bgs_result(self%handle, x, f)
    if (number > 0) bits = c_bgs_get_task(self%handle, number, x, from_zero, bits)
    ticket = int(number)
    component = int(from_zero) + 1
    if (ticket > 0) call self%choose_task(ticket)
  end subroutine

  ! Makes the task with this ticket the current one.
  subroutine choose_task(self, ticket)
    class(bgs_solver), intent(inout) :: self
    integer, intent(in) :: ticket
    if (allocated(self%codes)) deallocate (self%codes)
    self%task = ticket + 1
  end subroutine

  ! Completes the current task, which came from take_task, with a code such as BGS_CONTINUE.
  subroutine finish_task(self, code, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(in) :: code
    integer, intent(out) :: status
    status = c_bgs_finish_task(self%handle, int(self%task - 1, c_size_t), int(code, c_int32_t))
  end subroutine

  ! Gives back the current task, which came from take_task and is lost. It is handed out again.
  subroutine release_task(self, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(out) :: status
    status = c_bgs_release_task(self%handle, int(self%task - 1, c_size_t))
  end subroutine

  ! Ends the run with BGS_STOPPED.
  subroutine halt(self, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(out) :: status
    self%task = 0
    status = c_bgs_stop(self%handle)
  end subroutine

  ! Asks the run to stop, even in the middle of a step. It may be called from any thread, and from a signal handler.
  subroutine interrupt(self, status)
    class(bgs_solver), intent(in) :: self
    integer, intent(out) :: status
    status = c_bgs_interrupt(self%handle)
  end subroutine

  ! Reopens the run after a stop, a limit or a restore.
  subroutine resume(self, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(out) :: status
    self%task = 0
    status = c_bgs_resume(self%handle)
  end subroutine

  ! The best point so far, its value, and the run's status.
  subroutine best(self, x, f, status)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(inout) :: x(:), f
    integer, intent(out) :: status
    if (self%fits('x', size(x), self%n, status)) status = c_bgs_result(self%handle, x, f)
  end subroutine

  ! A count or a number of the latest run, by its name in bgs.h.
  subroutine get_real(self, name, value, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: name
    real(c_double), intent(inout) :: value
    integer, intent(out) :: status
    status = c_bgs_result_real(self%handle, c_text(name), value)
  end subroutine

  ! A vector of the latest run, by its name in bgs.h.
  subroutine get_vector(self, name, values, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: name
    real(c_double), intent(inout) :: values(:)
    integer, intent(out) :: status
    status = c_bgs_result_vector(self%handle, c_text(name), size(values, kind=c_size_t), values)
  end subroutine

  ! The cuts of the latest run, feasibility cuts too, and those that have been given and still wait.
  subroutine get_cuts(self, cuts, status)
    class(bgs_solver), intent(in) :: self
    type(bgs_cut), allocatable, intent(out) :: cuts(:)
    integer, intent(out) :: status
    integer(c_size_t) :: sizes(4), k
    integer(c_size_t), allocatable :: starts(:, :), components(:), indices(:)
    integer(c_int32_t), allocatable :: kinds(:)
    real(c_double), allocatable :: heads(:, :), entries(:), primal(:)
    sizes = 0
    status = c_bgs_get_cut_sizes(self%handle, sizes)
    allocate (cuts(sizes(1)), heads(sizes(1), 2), kinds(sizes(1)), starts(sizes(1) + 1, 3))
    allocate (components(sizes(2)), indices(sizes(3)), entries(sizes(3)), primal(sizes(4)))
    if (status == BGS_OK) status = c_bgs_get_cuts(self%handle, sizes, heads(:, 1), heads(:, 2), kinds, starts(:, 1), &
                                                  components, starts(:, 2), indices, entries, starts(:, 3), primal)
    if (status /= BGS_OK) return
    do k = 1, sizes(1)
      cuts(k)%components = int(components(starts(k, 1) + 1:starts(k + 1, 1))) + 1
      cuts(k)%indices = int(indices(starts(k, 2) + 1:starts(k + 1, 2))) + 1
      cuts(k)%gradient = entries(starts(k, 2) + 1:starts(k + 1, 2))
      cuts(k)%primal = primal(starts(k, 3) + 1:starts(k + 1, 3))
      cuts(k)%constant = heads(k, 1)
      cuts(k)%weight = heads(k, 2)
      cuts(k)%is_feasibility = kinds(k) /= 0
    end do
  end subroutine

  subroutine completed(given, cut)
    type(bgs_cut), intent(in) :: given
    type(bgs_cut), intent(out) :: cut
    integer :: i
    cut = given
    if (.not. allocated(cut%components)) cut%components = [1]
    if (.not. allocated(cut%gradient)) allocate (cut%gradient(0))
    if (.not. allocated(cut%indices)) cut%indices = [(i, i=1, size(cut%gradient))]
    if (.not. allocated(cut%primal)) allocate (cut%primal(0))
  end subroutine

  ! Gives cuts that are known to hold. They go to the run of the next round, resume or start.
  subroutine give_cuts(self, cuts, status)
    class(bgs_solver), intent(inout) :: self
    type(bgs_cut), intent(in) :: cuts(:)
    integer, intent(out) :: status
    type(bgs_cut), allocatable :: whole(:)
    integer(c_size_t), allocatable :: starts(:, :)
    integer :: k, m
    m = size(cuts)
    allocate (whole(m), starts(m + 1, 3))
    starts(1, :) = 0
    do k = 1, m
      call completed(cuts(k), whole(k))
      if (.not. self%fits('gradient', size(whole(k)%gradient), size(whole(k)%indices), status)) return
      starts(k + 1, :) = starts(k, :) + [size(whole(k)%components), size(whole(k)%indices), size(whole(k)%primal)]
    end do
    status = c_bgs_add_cuts(self%handle, int(m, c_size_t), [(whole(k)%constant, k=1, m)], [(whole(k)%weight, k=1, m)], &
                            int([(merge(1, 0, whole(k)%is_feasibility), k=1, m)], c_int32_t), starts(:, 1), &
                            int([(whole(k)%components - 1, k=1, m)], c_size_t), starts(:, 2), &
                            int([(whole(k)%indices - 1, k=1, m)], c_size_t), [(whole(k)%gradient, k=1, m)], &
                            starts(:, 3), [(whole(k)%primal, k=1, m)])
  end subroutine

  ! Appends a variable for each row of slopes, whose column k holds the new entries of cut k of get_cuts. That cut is
  ! dropped instead if dropped(k). The variables start at 0. Call this after an ending or halt, and then resume.
  subroutine add_variables(self, slopes, status, lower, upper, linear, dropped)
    class(bgs_solver), intent(inout) :: self
    real(c_double), intent(in) :: slopes(:, :)
    integer, intent(out) :: status
    real(c_double), intent(in), optional :: lower(:), upper(:), linear(:)
    logical, intent(in), optional :: dropped(:)
    real(c_double), allocatable :: low(:), high(:), costs(:)
    integer(c_int32_t) :: flags(size(slopes, 2))
    integer :: count
    count = size(slopes, 1)
    call limits(lower, count, -1, low)
    call limits(upper, count, 1, high)
    call limits(linear, count, 0, costs)
    flags = 0
    if (present(dropped)) then
      if (.not. self%fits('dropped', size(dropped), size(flags), status)) return
      where (dropped) flags = 1
    end if
    if (.not. self%fits('lower', size(low), count, status)) return
    if (.not. self%fits('upper', size(high), count, status)) return
    if (.not. self%fits('linear', size(costs), count, status)) return
    status = c_bgs_add_variables(self%handle, int(count, c_size_t), low, high, costs, size(flags, kind=c_size_t), slopes, &
                                 flags)
    if (status == BGS_OK) self%n = self%n + count
  end subroutine

  ! Takes out variables that are all 0 at the centre, or all at the best point. The others keep their order.
  subroutine remove_variables(self, indices, status)
    class(bgs_solver), intent(inout) :: self
    integer, intent(in) :: indices(:)
    integer, intent(out) :: status
    status = c_bgs_remove_variables(self%handle, size(indices, kind=c_size_t), int(indices - 1, c_size_t))
    if (status == BGS_OK) self%n = self%n - size(indices)
  end subroutine

  ! Status is BGS_CONTRADICTED, and variable its index, if a gradient entry disagrees with the values near x.
  subroutine check_gradient(self, objective, x, variable, status)
    class(bgs_solver), intent(inout) :: self
    procedure(bgs_objective) :: objective
    real(c_double), intent(in) :: x(:)
    integer, intent(out) :: variable, status
    type(closure), target :: user
    user%objective => objective
    call self%check_callback(c_funloc(call_objective), c_loc(user), x, variable, status)
  end subroutine

  ! check_gradient for a bgs_value_gradient_fn of bgs.h.
  subroutine check_callback(self, callback, user, x, variable, status)
    class(bgs_solver), intent(inout) :: self
    type(c_funptr), value :: callback
    type(c_ptr), value :: user
    real(c_double), intent(in) :: x(:)
    integer, intent(out) :: variable, status
    integer(c_size_t) :: from_zero
    from_zero = -1
    if (self%fits('x', size(x), self%n, status)) status = c_bgs_set_objective_combined(self%handle, callback, user)
    if (status == BGS_OK) status = c_bgs_check_gradient(self%handle, x, from_zero)
    variable = int(from_zero) + 1
  end subroutine

  integer(c_int32_t) function call_objective(n, x, f, g, user) bind(c, name='')
    integer(c_size_t), value :: n
    real(c_double), intent(in) :: x(n)
    real(c_double), intent(out) :: f, g(n)
    type(c_ptr), value :: user
    type(closure), pointer :: callee
    integer :: code
    call c_f_pointer(user, callee)
    code = BGS_CONTINUE
    call callee%objective(x, f, g, code)
    call_objective = int(code, c_int32_t)
  end function

  ! Allocates buffer, and writes a checkpoint to it.
  subroutine save_buffer(self, buffer, status)
    class(bgs_solver), intent(in) :: self
    integer(c_int8_t), allocatable, target, intent(out) :: buffer(:)
    integer, intent(out) :: status
    integer(c_size_t) :: bytes
    bytes = 0
    status = c_bgs_save(self%handle, c_null_ptr, 0_c_size_t, bytes)
    if (status /= BGS_OK) return
    allocate (buffer(bytes), stat=status)
    if (status /= 0) status = BGS_ERROR_OUT_OF_MEMORY
    if (status == BGS_OK) status = c_bgs_save(self%handle, c_loc(buffer), size(buffer, kind=c_size_t), bytes)
  end subroutine

  subroutine restore_buffer(self, buffer, status)
    class(bgs_solver), intent(in) :: self
    integer(c_int8_t), intent(in) :: buffer(:)
    integer, intent(out) :: status
    status = c_bgs_restore(self%handle, buffer, size(buffer, kind=c_size_t))
  end subroutine

  subroutine save_file(self, path, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out) :: status
    status = c_bgs_save_file(self%handle, c_text(path))
  end subroutine

  subroutine restore_file(self, path, status)
    class(bgs_solver), intent(in) :: self
    character(*), intent(in) :: path
    integer, intent(out) :: status
    status = c_bgs_restore_file(self%handle, c_text(path))
  end subroutine
end module bgs
