# The functions and numbers of bgs.h, one for one.

const BGS_OK = Int32(0)
const BGS_STALLED = Int32(1)
const BGS_EVALUATION_LIMIT = Int32(2)
const BGS_ITERATION_LIMIT = Int32(3)
const BGS_TIME_LIMIT = Int32(4)
const BGS_TARGET_REACHED = Int32(5)
const BGS_STOPPED = Int32(6)
const BGS_RADIUS_LIMIT = Int32(7)
const BGS_UNBOUNDED = Int32(8)
const BGS_CONTRADICTED = Int32(9)
const BGS_NUMERICAL_FAILURE = Int32(10)
const BGS_RUNNING = Int32(11)
const BGS_ERROR_NULL_POINTER = Int32(-1)
const BGS_ERROR_INVALID_ARGUMENT = Int32(-2)
const BGS_ERROR_UNKNOWN_NAME = Int32(-3)
const BGS_ERROR_INVALID_VALUE = Int32(-4)
const BGS_ERROR_OUT_OF_MEMORY = Int32(-5)
const BGS_ERROR_OUT_OF_ORDER = Int32(-6)
const BGS_ERROR_BAD_START = Int32(-7)
const BGS_ERROR_BAD_ORACLE = Int32(-8)
const BGS_ERROR_INFEASIBLE = Int32(-9)
const BGS_ERROR_UNSUPPORTED = Int32(-10)
const BGS_ERROR_BUSY = Int32(-11)
const BGS_ERROR_BAD_CHECKPOINT = Int32(-12)
const BGS_ERROR_IO = Int32(-13)
const BGS_ERROR_INTERNAL = Int32(-14)
const BGS_CONTINUE = Int32(0)
const BGS_STOP = Int32(1)
const BGS_UNDEFINED = Int32(2)
const BGS_NOT_DIFFERENTIABLE = Int32(3)
const BGS_NEED_VALUE = Int32(1)
const BGS_NEED_GRADIENT = Int32(2)
const BGS_NEED_DIFFERENTIABILITY = Int32(4)
const BGS_TYPE_REAL = Int32(1)
const BGS_TYPE_INTEGER = Int32(2)
const BGS_TYPE_CHOICE = Int32(3)

bgs_version() =
    ccall(symbol(:bgs_version), Ptr{UInt8}, ())
bgs_status_text(status) =
    ccall(symbol(:bgs_status_text), Ptr{UInt8}, (Int32,), status)
bgs_create(n) =
    ccall(symbol(:bgs_create), Ptr{Cvoid}, (Csize_t,), n)
bgs_destroy(solver) =
    ccall(symbol(:bgs_destroy), Cvoid, (Ptr{Cvoid},), solver)
bgs_last_message(solver) =
    ccall(symbol(:bgs_last_message), Ptr{UInt8}, (Ptr{Cvoid},), solver)
bgs_set_real(solver, name, value) =
    ccall(symbol(:bgs_set_real), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Cdouble), solver, name, value)
bgs_set_integer(solver, name, value) =
    ccall(symbol(:bgs_set_integer), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Int64), solver, name, value)
bgs_set_string(solver, name, value) =
    ccall(symbol(:bgs_set_string), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Ptr{UInt8}), solver, name, value)
bgs_get_real(solver, name, value) =
    ccall(symbol(:bgs_get_real), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Ptr{Cdouble}), solver, name, value)
bgs_get_integer(solver, name, value) =
    ccall(symbol(:bgs_get_integer), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Ptr{Int64}), solver, name, value)
bgs_get_string(solver, name, buffer, size) =
    ccall(symbol(:bgs_get_string), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Ptr{UInt8}, Csize_t), solver, name, buffer, size)
bgs_option_count() =
    ccall(symbol(:bgs_option_count), Csize_t, ())
bgs_option_type(index) =
    ccall(symbol(:bgs_option_type), Int32, (Csize_t,), index)
bgs_option_text(index, field, buffer, size) =
    ccall(symbol(:bgs_option_text), Int32, (Csize_t, Ptr{UInt8}, Ptr{UInt8}, Csize_t), index, field, buffer, size)
bgs_set_objective(solver, value, gradient, user) =
    ccall(symbol(:bgs_set_objective), Int32, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), solver, value, gradient, user)
bgs_set_objective_combined(solver, objective, user) =
    ccall(symbol(:bgs_set_objective_combined), Int32, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), solver, objective, user)
bgs_set_oracle(solver, oracle, user) =
    ccall(symbol(:bgs_set_oracle), Int32, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), solver, oracle, user)
bgs_set_differentiable(solver, differentiable, user) =
    ccall(symbol(:bgs_set_differentiable), Int32, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), solver, differentiable, user)
bgs_set_progress(solver, progress, user) =
    ccall(symbol(:bgs_set_progress), Int32, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), solver, progress, user)
bgs_set_log(solver, log, user) =
    ccall(symbol(:bgs_set_log), Int32, (Ptr{Cvoid}, Ptr{Cvoid}, Ptr{Cvoid}), solver, log, user)
bgs_minimize(solver, x, f) =
    ccall(symbol(:bgs_minimize), Int32, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), solver, x, f)
bgs_run(solver, x, f) =
    ccall(symbol(:bgs_run), Int32, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), solver, x, f)
bgs_check_gradient(solver, x, variable) =
    ccall(symbol(:bgs_check_gradient), Int32, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Csize_t}), solver, x, variable)
bgs_set_bounds(solver, lower, upper) =
    ccall(symbol(:bgs_set_bounds), Int32, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), solver, lower, upper)
bgs_set_constraints(solver, rows, starts, columns, values, lower, upper) =
    ccall(symbol(:bgs_set_constraints), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}),
          solver, rows, starts, columns, values, lower, upper)
bgs_set_components(solver, count, primal_sizes) =
    ccall(symbol(:bgs_set_components), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Csize_t}), solver, count, primal_sizes)
bgs_reply_cut(reply, level, count, indices, entries, primal_count, primal) =
    ccall(symbol(:bgs_reply_cut), Int32, (Ptr{Cvoid}, Cdouble, Csize_t, Ptr{Csize_t}, Ptr{Cdouble}, Csize_t, Ptr{Cdouble}),
          reply, level, count, indices, entries, primal_count, primal)
bgs_reply_value(reply, value) =
    ccall(symbol(:bgs_reply_value), Int32, (Ptr{Cvoid}, Cdouble), reply, value)
bgs_start(solver, x) =
    ccall(symbol(:bgs_start), Int32, (Ptr{Cvoid}, Ptr{Cdouble}), solver, x)
bgs_ask(solver, count) =
    ccall(symbol(:bgs_ask), Int32, (Ptr{Cvoid}, Ptr{Csize_t}), solver, count)
bgs_get_tasks(solver, count, points, components, needs) =
    ccall(symbol(:bgs_get_tasks), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Cdouble}, Ptr{Csize_t}, Ptr{Int32}),
          solver, count, points, components, needs)
bgs_get_task(solver, task, x, component, needs) =
    ccall(symbol(:bgs_get_task), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Cdouble}, Ptr{Csize_t}, Ptr{Int32}),
          solver, task, x, component, needs)
bgs_tell_cut(solver, task, level, count, indices, entries, primal_count, primal) =
    ccall(symbol(:bgs_tell_cut), Int32, (Ptr{Cvoid}, Csize_t, Cdouble, Csize_t, Ptr{Csize_t}, Ptr{Cdouble}, Csize_t, Ptr{Cdouble}),
          solver, task, level, count, indices, entries, primal_count, primal)
bgs_tell_value(solver, task, value) =
    ccall(symbol(:bgs_tell_value), Int32, (Ptr{Cvoid}, Csize_t, Cdouble), solver, task, value)
bgs_tell(solver, count, values, gradients, codes) =
    ccall(symbol(:bgs_tell), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Int32}),
          solver, count, values, gradients, codes)
bgs_result(solver, x, f) =
    ccall(symbol(:bgs_result), Int32, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), solver, x, f)
bgs_stop(solver) =
    ccall(symbol(:bgs_stop), Int32, (Ptr{Cvoid},), solver)
bgs_resume(solver) =
    ccall(symbol(:bgs_resume), Int32, (Ptr{Cvoid},), solver)
bgs_next_log_line(solver, buffer, size) =
    ccall(symbol(:bgs_next_log_line), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Csize_t), solver, buffer, size)
bgs_result_integer(solver, name, value) =
    ccall(symbol(:bgs_result_integer), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Ptr{Int64}), solver, name, value)
bgs_result_real(solver, name, value) =
    ccall(symbol(:bgs_result_real), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Ptr{Cdouble}), solver, name, value)
bgs_result_vector(solver, name, count, values) =
    ccall(symbol(:bgs_result_vector), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Csize_t, Ptr{Cdouble}), solver, name, count, values)
bgs_result_size(solver, name, count) =
    ccall(symbol(:bgs_result_size), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Ptr{Csize_t}), solver, name, count)
bgs_save(solver, buffer, capacity, size) =
    ccall(symbol(:bgs_save), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Csize_t, Ptr{Csize_t}), solver, buffer, capacity, size)
bgs_restore(solver, buffer, size) =
    ccall(symbol(:bgs_restore), Int32, (Ptr{Cvoid}, Ptr{UInt8}, Csize_t), solver, buffer, size)
bgs_save_file(solver, path) =
    ccall(symbol(:bgs_save_file), Int32, (Ptr{Cvoid}, Ptr{UInt8}), solver, path)
bgs_restore_file(solver, path) =
    ccall(symbol(:bgs_restore_file), Int32, (Ptr{Cvoid}, Ptr{UInt8}), solver, path)
bgs_interrupt(solver) =
    ccall(symbol(:bgs_interrupt), Int32, (Ptr{Cvoid},), solver)
bgs_set_linear(solver, c) =
    ccall(symbol(:bgs_set_linear), Int32, (Ptr{Cvoid}, Ptr{Cdouble}), solver, c)
bgs_set_nonlinear_constraints(solver, count) =
    ccall(symbol(:bgs_set_nonlinear_constraints), Int32, (Ptr{Cvoid}, Csize_t), solver, count)
bgs_reply_feasibility_cut(reply, level, count, indices, entries, primal_count, primal) =
    ccall(symbol(:bgs_reply_feasibility_cut), Int32, (Ptr{Cvoid}, Cdouble, Csize_t, Ptr{Csize_t}, Ptr{Cdouble}, Csize_t, Ptr{Cdouble}),
          reply, level, count, indices, entries, primal_count, primal)
bgs_reply_limits(reply, cutoff, gap) =
    ccall(symbol(:bgs_reply_limits), Int32, (Ptr{Cvoid}, Ptr{Cdouble}, Ptr{Cdouble}), reply, cutoff, gap)
bgs_tell_cuts(solver, first, count, levels, starts, indices, entries, primal_count, primal) =
    ccall(symbol(:bgs_tell_cuts), Int32, (Ptr{Cvoid}, Csize_t, Csize_t, Ptr{Cdouble}, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Cdouble}, Csize_t, Ptr{Cdouble}),
          solver, first, count, levels, starts, indices, entries, primal_count, primal)
bgs_tell_feasibility_cut(solver, task, level, count, indices, entries, primal_count, primal) =
    ccall(symbol(:bgs_tell_feasibility_cut), Int32, (Ptr{Cvoid}, Csize_t, Cdouble, Csize_t, Ptr{Csize_t}, Ptr{Cdouble}, Csize_t, Ptr{Cdouble}),
          solver, task, level, count, indices, entries, primal_count, primal)
bgs_get_task_limits(solver, first, count, cutoffs, gaps) =
    ccall(symbol(:bgs_get_task_limits), Int32, (Ptr{Cvoid}, Csize_t, Csize_t, Ptr{Cdouble}, Ptr{Cdouble}),
          solver, first, count, cutoffs, gaps)
bgs_take_task(solver, ticket) =
    ccall(symbol(:bgs_take_task), Int32, (Ptr{Cvoid}, Ptr{Csize_t}), solver, ticket)
bgs_finish_task(solver, ticket, code) =
    ccall(symbol(:bgs_finish_task), Int32, (Ptr{Cvoid}, Csize_t, Int32), solver, ticket, code)
bgs_release_task(solver, ticket) =
    ccall(symbol(:bgs_release_task), Int32, (Ptr{Cvoid}, Csize_t), solver, ticket)
bgs_get_cut_sizes(solver, sizes) =
    ccall(symbol(:bgs_get_cut_sizes), Int32, (Ptr{Cvoid}, Ptr{Csize_t}), solver, sizes)
bgs_get_cuts(solver, sizes, constants, weights, is_feasibility, component_starts, components, starts, indices, entries, primal_starts, primal) =
    ccall(symbol(:bgs_get_cuts), Int32, (Ptr{Cvoid}, Ptr{Csize_t}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Int32}, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Cdouble}, Ptr{Csize_t}, Ptr{Cdouble}),
          solver, sizes, constants, weights, is_feasibility, component_starts, components, starts, indices, entries, primal_starts, primal)
bgs_add_cuts(solver, count, constants, weights, is_feasibility, component_starts, components, starts, indices, entries, primal_starts, primal) =
    ccall(symbol(:bgs_add_cuts), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Int32}, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Csize_t}, Ptr{Cdouble}, Ptr{Csize_t}, Ptr{Cdouble}),
          solver, count, constants, weights, is_feasibility, component_starts, components, starts, indices, entries, primal_starts, primal)
bgs_add_variables(solver, count, lower, upper, linear, cuts, slopes, dropped) =
    ccall(symbol(:bgs_add_variables), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Csize_t, Ptr{Cdouble}, Ptr{Int32}),
          solver, count, lower, upper, linear, cuts, slopes, dropped)
bgs_remove_variables(solver, count, indices) =
    ccall(symbol(:bgs_remove_variables), Int32, (Ptr{Cvoid}, Csize_t, Ptr{Csize_t}), solver, count, indices)
