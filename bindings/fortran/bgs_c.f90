! The functions and numbers of bgs.h, one for one. Fortran ignores case, so each function has the prefix c_.
module bgs_c
  use, intrinsic :: iso_c_binding
  implicit none

  integer, parameter :: BGS_OK = 0
  integer, parameter :: BGS_STALLED = 1
  integer, parameter :: BGS_EVALUATION_LIMIT = 2
  integer, parameter :: BGS_ITERATION_LIMIT = 3
  integer, parameter :: BGS_TIME_LIMIT = 4
  integer, parameter :: BGS_TARGET_REACHED = 5
  integer, parameter :: BGS_STOPPED = 6
  integer, parameter :: BGS_RADIUS_LIMIT = 7
  integer, parameter :: BGS_UNBOUNDED = 8
  integer, parameter :: BGS_CONTRADICTED = 9
  integer, parameter :: BGS_NUMERICAL_FAILURE = 10
  integer, parameter :: BGS_RUNNING = 11
  integer, parameter :: BGS_ERROR_NULL_POINTER = -1
  integer, parameter :: BGS_ERROR_INVALID_ARGUMENT = -2
  integer, parameter :: BGS_ERROR_UNKNOWN_NAME = -3
  integer, parameter :: BGS_ERROR_INVALID_VALUE = -4
  integer, parameter :: BGS_ERROR_OUT_OF_MEMORY = -5
  integer, parameter :: BGS_ERROR_OUT_OF_ORDER = -6
  integer, parameter :: BGS_ERROR_BAD_START = -7
  integer, parameter :: BGS_ERROR_BAD_ORACLE = -8
  integer, parameter :: BGS_ERROR_INFEASIBLE = -9
  integer, parameter :: BGS_ERROR_UNSUPPORTED = -10
  integer, parameter :: BGS_ERROR_BUSY = -11
  integer, parameter :: BGS_ERROR_BAD_CHECKPOINT = -12
  integer, parameter :: BGS_ERROR_IO = -13
  integer, parameter :: BGS_ERROR_INTERNAL = -14
  integer, parameter :: BGS_CONTINUE = 0
  integer, parameter :: BGS_STOP = 1
  integer, parameter :: BGS_UNDEFINED = 2
  integer, parameter :: BGS_NOT_DIFFERENTIABLE = 3
  integer, parameter :: BGS_NEED_VALUE = 1
  integer, parameter :: BGS_NEED_GRADIENT = 2
  integer, parameter :: BGS_NEED_DIFFERENTIABILITY = 4
  integer, parameter :: BGS_TYPE_REAL = 1
  integer, parameter :: BGS_TYPE_INTEGER = 2
  integer, parameter :: BGS_TYPE_CHOICE = 3

  interface
    function c_bgs_version() bind(c, name="bgs_version")
      import
      type(c_ptr) :: c_bgs_version
    end function
    function c_bgs_status_text(status) bind(c, name="bgs_status_text")
      import
      integer(c_int32_t), value :: status
      type(c_ptr) :: c_bgs_status_text
    end function
    function c_bgs_create(n) bind(c, name="bgs_create")
      import
      integer(c_size_t), value :: n
      type(c_ptr) :: c_bgs_create
    end function
    subroutine c_bgs_destroy(solver) bind(c, name="bgs_destroy")
      import
      type(c_ptr), value :: solver
    end subroutine
    function c_bgs_last_message(solver) bind(c, name="bgs_last_message")
      import
      type(c_ptr), value :: solver
      type(c_ptr) :: c_bgs_last_message
    end function
    function c_bgs_set_real(solver, name, value) bind(c, name="bgs_set_real")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), value :: value
      integer(c_int32_t) :: c_bgs_set_real
    end function
    function c_bgs_set_integer(solver, name, value) bind(c, name="bgs_set_integer")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), value :: value
      integer(c_int32_t) :: c_bgs_set_integer
    end function
    function c_bgs_set_string(solver, name, value) bind(c, name="bgs_set_string")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*), value(*)
      integer(c_int32_t) :: c_bgs_set_string
    end function
    function c_bgs_get_real(solver, name, value) bind(c, name="bgs_get_real")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
      integer(c_int32_t) :: c_bgs_get_real
    end function
    function c_bgs_get_integer(solver, name, value) bind(c, name="bgs_get_integer")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: value
      integer(c_int32_t) :: c_bgs_get_integer
    end function
    function c_bgs_get_string(solver, name, buffer, size) bind(c, name="bgs_get_string")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_size_t), value :: size
      integer(c_int32_t) :: c_bgs_get_string
    end function
    function c_bgs_option_count() bind(c, name="bgs_option_count")
      import
      integer(c_size_t) :: c_bgs_option_count
    end function
    function c_bgs_option_type(index) bind(c, name="bgs_option_type")
      import
      integer(c_size_t), value :: index
      integer(c_int32_t) :: c_bgs_option_type
    end function
    function c_bgs_option_text(index, field, buffer, size) bind(c, name="bgs_option_text")
      import
      integer(c_size_t), value :: index, size
      character(kind=c_char), intent(in) :: field(*)
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_int32_t) :: c_bgs_option_text
    end function
    function c_bgs_set_objective(solver, value, gradient, user) bind(c, name="bgs_set_objective")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: value, gradient
      integer(c_int32_t) :: c_bgs_set_objective
    end function
    function c_bgs_set_objective_combined(solver, objective, user) bind(c, name="bgs_set_objective_combined")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: objective
      integer(c_int32_t) :: c_bgs_set_objective_combined
    end function
    function c_bgs_set_oracle(solver, oracle, user) bind(c, name="bgs_set_oracle")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: oracle
      integer(c_int32_t) :: c_bgs_set_oracle
    end function
    function c_bgs_set_differentiable(solver, differentiable, user) bind(c, name="bgs_set_differentiable")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: differentiable
      integer(c_int32_t) :: c_bgs_set_differentiable
    end function
    function c_bgs_set_progress(solver, progress, user) bind(c, name="bgs_set_progress")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: progress
      integer(c_int32_t) :: c_bgs_set_progress
    end function
    function c_bgs_set_log(solver, log, user) bind(c, name="bgs_set_log")
      import
      type(c_ptr), value :: solver, user
      type(c_funptr), value :: log
      integer(c_int32_t) :: c_bgs_set_log
    end function
    function c_bgs_minimize(solver, x, f) bind(c, name="bgs_minimize")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*), f
      integer(c_int32_t) :: c_bgs_minimize
    end function
    function c_bgs_run(solver, x, f) bind(c, name="bgs_run")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*), f
      integer(c_int32_t) :: c_bgs_run
    end function
    function c_bgs_check_gradient(solver, x, variable) bind(c, name="bgs_check_gradient")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: x(*)
      integer(c_size_t), intent(inout) :: variable
      integer(c_int32_t) :: c_bgs_check_gradient
    end function
    function c_bgs_set_bounds(solver, lower, upper) bind(c, name="bgs_set_bounds")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: lower(*), upper(*)
      integer(c_int32_t) :: c_bgs_set_bounds
    end function
    function c_bgs_set_constraints(solver, rows, starts, columns, values, lower, upper) &
        bind(c, name="bgs_set_constraints")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: rows
      integer(c_size_t), intent(in) :: starts(*), columns(*)
      real(c_double), intent(in) :: values(*), lower(*), upper(*)
      integer(c_int32_t) :: c_bgs_set_constraints
    end function
    function c_bgs_set_components(solver, count, primal_sizes) bind(c, name="bgs_set_components")
      import
      type(c_ptr), value :: solver, primal_sizes
      integer(c_size_t), value :: count
      integer(c_int32_t) :: c_bgs_set_components
    end function
    function c_bgs_reply_cut(reply, level, count, indices, entries, primal_count, primal) &
        bind(c, name="bgs_reply_cut")
      import
      type(c_ptr), value :: reply, indices
      real(c_double), value :: level
      integer(c_size_t), value :: count, primal_count
      real(c_double), intent(in) :: entries(*), primal(*)
      integer(c_int32_t) :: c_bgs_reply_cut
    end function
    function c_bgs_reply_value(reply, value) bind(c, name="bgs_reply_value")
      import
      type(c_ptr), value :: reply
      real(c_double), value :: value
      integer(c_int32_t) :: c_bgs_reply_value
    end function
    function c_bgs_start(solver, x) bind(c, name="bgs_start")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: x(*)
      integer(c_int32_t) :: c_bgs_start
    end function
    function c_bgs_ask(solver, count) bind(c, name="bgs_ask")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), intent(inout) :: count
      integer(c_int32_t) :: c_bgs_ask
    end function
    function c_bgs_get_tasks(solver, count, points, components, needs) bind(c, name="bgs_get_tasks")
      import
      type(c_ptr), value :: solver, points
      integer(c_size_t), value :: count
      integer(c_size_t), intent(inout) :: components(*)
      integer(c_int32_t), intent(inout) :: needs(*)
      integer(c_int32_t) :: c_bgs_get_tasks
    end function
    function c_bgs_get_task(solver, task, x, component, needs) bind(c, name="bgs_get_task")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: task
      real(c_double), intent(inout) :: x(*)
      integer(c_size_t), intent(inout) :: component
      integer(c_int32_t), intent(inout) :: needs
      integer(c_int32_t) :: c_bgs_get_task
    end function
    function c_bgs_tell_cut(solver, task, level, count, indices, entries, primal_count, primal) &
        bind(c, name="bgs_tell_cut")
      import
      type(c_ptr), value :: solver, indices
      integer(c_size_t), value :: task, count, primal_count
      real(c_double), value :: level
      real(c_double), intent(in) :: entries(*), primal(*)
      integer(c_int32_t) :: c_bgs_tell_cut
    end function
    function c_bgs_tell_value(solver, task, value) bind(c, name="bgs_tell_value")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: task
      real(c_double), value :: value
      integer(c_int32_t) :: c_bgs_tell_value
    end function
    function c_bgs_tell(solver, count, values, gradients, codes) bind(c, name="bgs_tell")
      import
      type(c_ptr), value :: solver, values, gradients
      integer(c_size_t), value :: count
      integer(c_int32_t), intent(in) :: codes(*)
      integer(c_int32_t) :: c_bgs_tell
    end function
    function c_bgs_result(solver, x, f) bind(c, name="bgs_result")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(inout) :: x(*), f
      integer(c_int32_t) :: c_bgs_result
    end function
    function c_bgs_stop(solver) bind(c, name="bgs_stop")
      import
      type(c_ptr), value :: solver
      integer(c_int32_t) :: c_bgs_stop
    end function
    function c_bgs_resume(solver) bind(c, name="bgs_resume")
      import
      type(c_ptr), value :: solver
      integer(c_int32_t) :: c_bgs_resume
    end function
    function c_bgs_next_log_line(solver, buffer, size) bind(c, name="bgs_next_log_line")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(inout) :: buffer(*)
      integer(c_size_t), value :: size
      integer(c_int32_t) :: c_bgs_next_log_line
    end function
    function c_bgs_result_integer(solver, name, value) bind(c, name="bgs_result_integer")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_int64_t), intent(inout) :: value
      integer(c_int32_t) :: c_bgs_result_integer
    end function
    function c_bgs_result_real(solver, name, value) bind(c, name="bgs_result_real")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      real(c_double), intent(inout) :: value
      integer(c_int32_t) :: c_bgs_result_real
    end function
    function c_bgs_result_vector(solver, name, count, values) bind(c, name="bgs_result_vector")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_size_t), value :: count
      real(c_double), intent(inout) :: values(*)
      integer(c_int32_t) :: c_bgs_result_vector
    end function
    function c_bgs_result_size(solver, name, count) bind(c, name="bgs_result_size")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: name(*)
      integer(c_size_t), intent(inout) :: count
      integer(c_int32_t) :: c_bgs_result_size
    end function
    function c_bgs_save(solver, buffer, capacity, size) bind(c, name="bgs_save")
      import
      type(c_ptr), value :: solver, buffer
      integer(c_size_t), value :: capacity
      integer(c_size_t), intent(inout) :: size
      integer(c_int32_t) :: c_bgs_save
    end function
    function c_bgs_restore(solver, buffer, size) bind(c, name="bgs_restore")
      import
      type(c_ptr), value :: solver
      integer(c_int8_t), intent(in) :: buffer(*)
      integer(c_size_t), value :: size
      integer(c_int32_t) :: c_bgs_restore
    end function
    function c_bgs_save_file(solver, path) bind(c, name="bgs_save_file")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int32_t) :: c_bgs_save_file
    end function
    function c_bgs_restore_file(solver, path) bind(c, name="bgs_restore_file")
      import
      type(c_ptr), value :: solver
      character(kind=c_char), intent(in) :: path(*)
      integer(c_int32_t) :: c_bgs_restore_file
    end function
    function c_bgs_interrupt(solver) bind(c, name="bgs_interrupt")
      import
      type(c_ptr), value :: solver
      integer(c_int32_t) :: c_bgs_interrupt
    end function
    function c_bgs_set_linear(solver, c) bind(c, name="bgs_set_linear")
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: c(*)
      integer(c_int32_t) :: c_bgs_set_linear
    end function
    function c_bgs_set_nonlinear_constraints(solver, count) bind(c, name="bgs_set_nonlinear_constraints")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: count
      integer(c_int32_t) :: c_bgs_set_nonlinear_constraints
    end function
    function c_bgs_reply_feasibility_cut(reply, level, count, indices, entries, primal_count, primal) &
      bind(c, name="bgs_reply_feasibility_cut")
      import
      type(c_ptr), value :: reply
      real(c_double), value :: level
      integer(c_size_t), value :: count
      type(c_ptr), value :: indices
      real(c_double), intent(in) :: entries(*)
      integer(c_size_t), value :: primal_count
      real(c_double), intent(in) :: primal(*)
      integer(c_int32_t) :: c_bgs_reply_feasibility_cut
    end function
    function c_bgs_reply_limits(reply, cutoff, gap) bind(c, name="bgs_reply_limits")
      import
      type(c_ptr), value :: reply
      real(c_double), intent(inout) :: cutoff
      real(c_double), intent(inout) :: gap
      integer(c_int32_t) :: c_bgs_reply_limits
    end function
    function c_bgs_tell_cuts(solver, first, count, levels, starts, indices, entries, primal_count, primal) &
      bind(c, name="bgs_tell_cuts")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: first
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: levels(*)
      type(c_ptr), value :: starts
      type(c_ptr), value :: indices
      real(c_double), intent(in) :: entries(*)
      integer(c_size_t), value :: primal_count
      real(c_double), intent(in) :: primal(*)
      integer(c_int32_t) :: c_bgs_tell_cuts
    end function
    function c_bgs_tell_feasibility_cut(solver, task, level, count, indices, entries, primal_count, primal) &
      bind(c, name="bgs_tell_feasibility_cut")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: task
      real(c_double), value :: level
      integer(c_size_t), value :: count
      type(c_ptr), value :: indices
      real(c_double), intent(in) :: entries(*)
      integer(c_size_t), value :: primal_count
      real(c_double), intent(in) :: primal(*)
      integer(c_int32_t) :: c_bgs_tell_feasibility_cut
    end function
    function c_bgs_get_task_limits(solver, first, count, cutoffs, gaps) bind(c, name="bgs_get_task_limits")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: first
      integer(c_size_t), value :: count
      real(c_double), intent(inout) :: cutoffs(*)
      real(c_double), intent(inout) :: gaps(*)
      integer(c_int32_t) :: c_bgs_get_task_limits
    end function
    function c_bgs_take_task(solver, ticket) bind(c, name="bgs_take_task")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), intent(inout) :: ticket
      integer(c_int32_t) :: c_bgs_take_task
    end function
    function c_bgs_finish_task(solver, ticket, code) bind(c, name="bgs_finish_task")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: ticket
      integer(c_int32_t), value :: code
      integer(c_int32_t) :: c_bgs_finish_task
    end function
    function c_bgs_release_task(solver, ticket) bind(c, name="bgs_release_task")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: ticket
      integer(c_int32_t) :: c_bgs_release_task
    end function
    function c_bgs_get_cut_sizes(solver, sizes) bind(c, name="bgs_get_cut_sizes")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), intent(inout) :: sizes(*)
      integer(c_int32_t) :: c_bgs_get_cut_sizes
    end function
    function c_bgs_get_cuts(solver, sizes, constants, weights, is_feasibility, component_starts, components, &
      starts, indices, entries, primal_starts, primal) bind(c, name="bgs_get_cuts")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), intent(in) :: sizes(*)
      real(c_double), intent(inout) :: constants(*)
      real(c_double), intent(inout) :: weights(*)
      integer(c_int32_t), intent(inout) :: is_feasibility(*)
      integer(c_size_t), intent(inout) :: component_starts(*)
      integer(c_size_t), intent(inout) :: components(*)
      integer(c_size_t), intent(inout) :: starts(*)
      integer(c_size_t), intent(inout) :: indices(*)
      real(c_double), intent(inout) :: entries(*)
      integer(c_size_t), intent(inout) :: primal_starts(*)
      real(c_double), intent(inout) :: primal(*)
      integer(c_int32_t) :: c_bgs_get_cuts
    end function
    function c_bgs_add_cuts(solver, count, constants, weights, is_feasibility, component_starts, components, &
      starts, indices, entries, primal_starts, primal) bind(c, name="bgs_add_cuts")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: constants(*)
      real(c_double), intent(in) :: weights(*)
      integer(c_int32_t), intent(in) :: is_feasibility(*)
      integer(c_size_t), intent(in) :: component_starts(*)
      integer(c_size_t), intent(in) :: components(*)
      integer(c_size_t), intent(in) :: starts(*)
      integer(c_size_t), intent(in) :: indices(*)
      real(c_double), intent(in) :: entries(*)
      integer(c_size_t), intent(in) :: primal_starts(*)
      real(c_double), intent(in) :: primal(*)
      integer(c_int32_t) :: c_bgs_add_cuts
    end function
    function c_bgs_add_variables(solver, count, lower, upper, linear, cuts, slopes, dropped) &
      bind(c, name="bgs_add_variables")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: count
      real(c_double), intent(in) :: lower(*)
      real(c_double), intent(in) :: upper(*)
      real(c_double), intent(in) :: linear(*)
      integer(c_size_t), value :: cuts
      real(c_double), intent(in) :: slopes(*)
      integer(c_int32_t), intent(in) :: dropped(*)
      integer(c_int32_t) :: c_bgs_add_variables
    end function
    function c_bgs_remove_variables(solver, count, indices) bind(c, name="bgs_remove_variables")
      import
      type(c_ptr), value :: solver
      integer(c_size_t), value :: count
      integer(c_size_t), intent(in) :: indices(*)
      integer(c_int32_t) :: c_bgs_remove_variables
    end function
  end interface
end module bgs_c
