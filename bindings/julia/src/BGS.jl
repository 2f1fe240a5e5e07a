"""
Minimises nonsmooth convex functions from a black-box value and subgradient. Indices count from 1.

Runs are driven by ask and tell, so an exception or an interrupt in your function meets no frame of the library.
"""
module BGS

import Libdl
import Serialization

const LIBRARY = Ref{Ptr{Cvoid}}(C_NULL)

function __init__()
    name = (Sys.iswindows() ? "bgs." : "libbgs.") * Libdl.dlext
    built = joinpath(@__DIR__, "..", "..", "..", "target", "release", name)
    LIBRARY[] = Libdl.dlopen(get(ENV, "BGS_LIBRARY", isfile(built) ? built : name))
end

symbol(name::Symbol)::Ptr{Cvoid} = Libdl.dlsym(LIBRARY[], name)

include("library.jl")

"A call that the library refused."
struct Error <: Exception
    status::Int32
    message::String
end

Base.showerror(io::IO, error::Error) = print(io, "BGS.Error: ", error.message)

"A problem in n variables, its options (by keyword), and the latest run."
mutable struct Solver
    handle::Ptr{Cvoid}
    n::Int
    function Solver(n::Integer; options...)
        handle = bgs_create(max(n, 0))
        status = n > 0 ? BGS_ERROR_OUT_OF_MEMORY : BGS_ERROR_INVALID_ARGUMENT
        handle == C_NULL && throw(Error(status, unsafe_string(bgs_last_message(C_NULL))))
        solver = finalizer(self -> bgs_destroy(self.handle), new(handle, n))
        return set!(solver; options...)
    end
end

# ccall keeps the solver alive for as long as it uses the handle.
Base.cconvert(::Type{Ptr{Cvoid}}, solver::Solver) = solver
Base.unsafe_convert(::Type{Ptr{Cvoid}}, solver::Solver) = solver.handle

"One point and one component to evaluate. `needs` holds the BGS_NEED bits."
struct Job
    index::Int
    x::Vector{Float64}
    component::Int
    needs::Int32
end

"The cause of the latest error, or how the latest run ended."
message(solver::Solver)::String = GC.@preserve solver unsafe_string(bgs_last_message(solver))
version()::String = unsafe_string(bgs_version())
check(solver::Solver, status::Int32)::Int32 = status < 0 ? throw(Error(status, message(solver))) : status
text(buffer::Vector{UInt8})::String = String(buffer[1:(findfirst(iszero, buffer) - 1)])
from_zero(indices)::Vector{Csize_t} = Csize_t[i - 1 for i in indices]

function doubles(values, count::Integer, name::String)::Vector{Float64}
    length(values) == count || throw(DimensionMismatch("$name has $(length(values)) entries, but must have $count"))
    return vec(collect(Float64, values))
end

limits(::Nothing, count::Integer, name::String) = C_NULL
limits(value::Real, count::Integer, name::String) = fill(Float64(value), count)
limits(values, count::Integer, name::String) = doubles(values, count, name)

"The name, default, range and help of each option."
function options()
    function field(index::Integer, name::String)::String
        buffer = zeros(UInt8, 512)
        bgs_option_text(index, name, buffer, length(buffer))
        return text(buffer)
    end
    return [(name = field(i, "name"), default = field(i, "default"), range = field(i, "range"), help = field(i, "help"))
            for i in 0:(Int(bgs_option_count()) - 1)]
end

"Sets options by keyword."
function set!(solver::Solver; settings...)::Solver
    for (name, value) in settings
        setter, given = value isa Integer ? (bgs_set_integer, value) :
                        value isa Real ? (bgs_set_real, value) : (bgs_set_string, string(value))
        check(solver, setter(solver, string(name), given))
    end
    return solver
end

"An option, as text."
function option(solver::Solver, name::Symbol)::String
    buffer = zeros(UInt8, 64)
    check(solver, bgs_get_string(solver, string(name), buffer, length(buffer)))
    return text(buffer)
end

"lower ≤ x ≤ upper. Each is a vector, one number for all, or `nothing`."
set_bounds!(solver::Solver, lower, upper) =
    check(solver, bgs_set_bounds(solver, limits(lower, solver.n, "lower"), limits(upper, solver.n, "upper")))

"lower ≤ Ax ≤ upper."
function set_constraints!(solver::Solver, A::AbstractMatrix, lower, upper)
    rows = size(A, 1)
    size(A, 2) == solver.n || throw(DimensionMismatch("A must have $(solver.n) columns"))
    by_row = permutedims(A)
    places = findall(!iszero, by_row)
    starts = zeros(Csize_t, rows + 1)
    foreach(place -> starts[place[2] + 1] += 1, places)
    columns, values = from_zero(place[1] for place in places), Float64[by_row[place] for place in places]
    low, high = limits(lower, rows, "lower"), limits(upper, rows, "upper")
    return check(solver, bgs_set_constraints(solver, rows, cumsum(starts), columns, values, low, high))
end

"f is a sum of `count` components, whose cuts carry primal vectors of these sizes."
set_components!(solver::Solver, count::Integer, primal_sizes = zeros(count)) =
    check(solver, bgs_set_components(solver, count, Csize_t.(doubles(primal_sizes, count, "primal_sizes"))))

"Adds the known term c'x to f. `nothing` removes it."
set_linear!(solver::Solver, c) = check(solver, bgs_set_linear(solver, c === nothing ? C_NULL : doubles(c, solver.n, "c")))

"Declares convex constraints c_j(x) ≤ 0. With K components, c_j is asked for as component K + j."
set_nonlinear_constraints!(solver::Solver, count::Integer) = check(solver, bgs_set_nonlinear_constraints(solver, count))

start!(solver::Solver, x) = check(solver, bgs_start(solver, doubles(x, solver.n, "x")))
stop!(solver::Solver) = check(solver, bgs_stop(solver))
resume!(solver::Solver) = check(solver, bgs_resume(solver))
status(solver::Solver)::Int32 = check(solver, bgs_result(solver, C_NULL, C_NULL))

"Asks the run to stop, even in the middle of a step. It may be called from any thread."
interrupt!(solver::Solver) = check(solver, bgs_interrupt(solver))

function job_at(solver::Solver, index::Int)::Job
    x, component, needs = zeros(solver.n), Ref{Csize_t}(0), Ref{Int32}(0)
    check(solver, bgs_get_task(solver, index - 1, x, component, needs))
    return Job(index, x, component[] + 1, needs[])
end

"The next batch, which is empty once the run is over."
function ask!(solver::Solver)::Vector{Job}
    count = Ref{Csize_t}(0)
    check(solver, bgs_ask(solver, count))
    return Job[job_at(solver, index) for index in 1:Int(count[])]
end

"One job, while others may be out. `nothing` if there is no work until more answers are in, or the run is over."
function take_job!(solver::Solver)::Union{Job,Nothing}
    ticket = Ref{Csize_t}(0)
    check(solver, bgs_take_task(solver, ticket))
    return ticket[] == 0 ? nothing : job_at(solver, Int(ticket[]) + 1)
end

"Completes a job from `take_job!` that has been answered."
finish!(solver::Solver, job::Job, code::Integer = BGS_CONTINUE) = check(solver, bgs_finish_task(solver, job.index - 1, code))

"Gives back a job from `take_job!` that is lost. It is handed out again."
release!(solver::Solver, job::Job) = check(solver, bgs_release_task(solver, job.index - 1))

"The value above which a job's step has failed, and the gap that is good enough."
function job_limits(solver::Solver, job::Job)
    cutoff, gap = Ref{Cdouble}(Inf), Ref{Cdouble}(0)
    check(solver, bgs_get_task_limits(solver, job.index - 1, 1, cutoff, gap))
    return (cutoff = cutoff[], gap = gap[])
end

function give_cut!(tell, solver::Solver, job::Job, level::Real, g, indices, primal)
    entries = doubles(g, indices === nothing ? solver.n : length(indices), "the gradient")
    positions, payload = indices === nothing ? C_NULL : from_zero(indices), vec(collect(Float64, primal))
    return check(solver, tell(solver, job.index - 1, level, length(entries), positions, entries, length(payload), payload))
end

"Gives a job the cut level + g'(z - x). With `indices`, g holds the entries at those positions."
add_cut!(solver::Solver, job::Job, level::Real, g; indices = nothing, primal = Float64[]) =
    give_cut!(bgs_tell_cut, solver, job, level, g, indices, primal)

"Says that f is infinite at a job, and that every feasible z has level + g'(z - x) ≤ 0."
add_feasibility_cut!(solver::Solver, job::Job, level::Real, g; indices = nothing, primal = Float64[]) =
    give_cut!(bgs_tell_feasibility_cut, solver, job, level, g, indices, primal)

"Gives every job of the batch a cut: `levels[k]`, and column k of `G`, which may be sparse."
function add_cuts!(solver::Solver, levels, G::AbstractMatrix; primal = Float64[])
    size(G, 1) == solver.n || throw(DimensionMismatch("G must have $(solver.n) rows"))
    given, payload = doubles(levels, size(G, 2), "levels"), vec(collect(Float64, primal))
    starts, indices, entries = hasproperty(G, :colptr) ?
        (from_zero(G.colptr), from_zero(G.rowval), collect(Float64, G.nzval)) : (C_NULL, C_NULL, vec(collect(Float64, G)))
    return check(solver, bgs_tell_cuts(solver, 0, length(given), given, starts, indices, entries, length(payload), payload))
end

"Gives a job f alone, or an inexact oracle's upper estimate. NaN means undefined."
set_value!(solver::Solver, job::Job, f::Real) = check(solver, bgs_tell_value(solver, job.index - 1, f))

"Advances the run once every job has its answer. `codes` are what C callbacks would return."
function tell!(solver::Solver, jobs::Vector{Job}, codes::Vector{Int32} = zeros(Int32, length(jobs)))
    check(solver, bgs_tell(solver, length(codes), C_NULL, C_NULL, codes))
    line = zeros(UInt8, 512)
    while check(solver, bgs_next_log_line(solver, line, length(line))) == BGS_OK && line[1] != 0
        println(text(line))
    end
end

"A result of the latest run by its name in bgs.h, as a vector: `:x`, `:primal`, `:bound_multipliers` and so on."
function result_vector(solver::Solver, name::Symbol)::Vector{Float64}
    count = Ref{Csize_t}(0)
    check(solver, bgs_result_size(solver, string(name), count))
    values = zeros(Int(count[]))
    check(solver, bgs_result_vector(solver, string(name), length(values), values))
    return values
end

"A number of the latest run: `:f`, `:evaluations`, `:lower_bound` and so on."
result(solver::Solver, name::Symbol)::Float64 = only(result_vector(solver, name))

"Whether the lower bound proves the tolerance. It takes a linear program."
is_proven(solver::Solver)::Bool = result(solver, :proven) == 1

"Carries on the run. `fun(x)` returns `(f, g)`, or f alone with differences. `callback(solver)` returns true to stop."
function run!(fun, solver::Solver; callback = nothing)::Int32
    while true
        jobs = ask!(solver)
        isempty(jobs) && return status(solver)
        for job in jobs
            answer = fun(job.x)
            f = first(answer)
            answer isa Real || !isfinite(f) ? set_value!(solver, job, f) : add_cut!(solver, job, f, answer[2])
        end
        tell!(solver, jobs)
        callback !== nothing && callback(solver) === true && stop!(solver)
    end
end

"""
    minimize(fun, x0; lower, upper, callback, options...)

Minimises `fun`, which returns `(f, g)`, or f alone with `gradients = :forward`. x has the shape of x0.
"""
function minimize(fun, x0::AbstractArray; lower = nothing, upper = nothing, callback = nothing, settings...)
    solver = Solver(length(x0); settings...)
    set_bounds!(solver, lower, upper)
    start!(solver, x0)
    code = run!(x -> fun(reshape(x, size(x0))), solver; callback = callback)
    return (x = reshape(result_vector(solver, :x), size(x0)), f = result(solver, :f), converged = code == BGS_OK,
            status = code, message = message(solver), evaluations = Int(result(solver, :evaluations)), solver = solver,
            estimated_gap = result(solver, :estimated_gap), stationarity_radius = result(solver, :stationarity_radius),
            stationarity_norm = result(solver, :stationarity_norm))
end

"""
The sum of the `components` is at least `constant + gradient' * z[indices]`, or at most that when maximising.
For a feasibility cut that expression is at most 0. `weight` is its multiplier in the latest master problem.
"""
Base.@kwdef struct Cut
    components::Vector{Int} = [1]
    constant::Float64
    gradient::Vector{Float64} = Float64[]
    indices::Vector{Int} = collect(1:length(gradient))
    primal::Vector{Float64} = Float64[]
    weight::Float64 = 0.0
    is_feasibility::Bool = false
end

"The cuts of the latest run, feasibility cuts too, and those that have been given and still wait."
function cuts(solver::Solver)::Vector{Cut}
    sizes = zeros(Csize_t, 4)
    check(solver, bgs_get_cut_sizes(solver, sizes))
    count, owners, stored, payload = Int.(sizes)
    constants, weights, kinds, entries, primal = zeros(count), zeros(count), zeros(Int32, count), zeros(stored), zeros(payload)
    components, indices = zeros(Csize_t, owners), zeros(Csize_t, stored)
    component_starts, starts, primal_starts = (zeros(Csize_t, count + 1) for _ in 1:3)
    check(solver, bgs_get_cuts(solver, sizes, constants, weights, kinds, component_starts, components, starts, indices, entries,
                               primal_starts, primal))
    part(items, ends, k) = items[(Int(ends[k]) + 1):Int(ends[k + 1])]
    return Cut[Cut(Int.(part(components, component_starts, k)) .+ 1, constants[k], part(entries, starts, k),
                   Int.(part(indices, starts, k)) .+ 1, part(primal, primal_starts, k), weights[k], kinds[k] != 0) for k in 1:count]
end

"Gives cuts that are known to hold. They go to the run of the next round, `resume!` or `start!`."
function add_cuts!(solver::Solver, given::AbstractVector{Cut})
    foreach(cut -> doubles(cut.gradient, length(cut.indices), "a cut's gradient"), given)
    starts(field) = Csize_t[0; cumsum(Int[length(getfield(cut, field)) for cut in given])]
    joined(field) = [item for cut in given for item in getfield(cut, field)]
    constants, weights = Float64[cut.constant for cut in given], Float64[cut.weight for cut in given]
    return check(solver, bgs_add_cuts(solver, length(given), constants, weights, Int32[cut.is_feasibility for cut in given],
                                      starts(:components), from_zero(joined(:components)), starts(:indices),
                                      from_zero(joined(:indices)), collect(Float64, joined(:gradient)), starts(:primal),
                                      collect(Float64, joined(:primal))))
end

"Appends variables, which start at 0. `slopes(cut)` gives a cut's entries for them, or `nothing` to drop it."
function add_variables!(slopes, solver::Solver, count::Integer; lower = nothing, upper = nothing, linear = nothing)::Solver
    answers = [slopes(cut) for cut in cuts(solver)]
    entries, dropped = zeros(count, length(answers)), Int32[answer === nothing for answer in answers]
    for (k, answer) in enumerate(answers)
        answer === nothing || (entries[:, k] = doubles(answer, count, "slopes"))
    end
    check(solver, bgs_add_variables(solver, count, limits(lower, count, "lower"), limits(upper, count, "upper"),
                                    limits(linear, count, "linear"), length(answers), entries, dropped))
    solver.n += count
    return solver
end

"Takes out variables that are all 0 at the centre, or all at the best point. The others keep their order."
function remove_variables!(solver::Solver, indices)::Solver
    check(solver, bgs_remove_variables(solver, length(indices), vec(from_zero(indices))))
    solver.n -= length(indices)
    return solver
end

mutable struct Closure
    fun::Any
    thrown::Any
end

function call_closure(n::Csize_t, x::Ptr{Cdouble}, f::Ptr{Cdouble}, g::Ptr{Cdouble}, user::Ptr{Cvoid})::Int32
    closure = unsafe_pointer_to_objref(user)::Closure
    try
        value, gradient = closure.fun(copy(unsafe_wrap(Array, x, Int(n))))
        copyto!(unsafe_wrap(Array, g, Int(n)), doubles(gradient, n, "the gradient"))
        unsafe_store!(f, value)
        return BGS_CONTINUE
    catch thrown
        closure.thrown = thrown
        return BGS_STOP
    end
end

"The index of a gradient entry that disagrees with the values near x, or `nothing`. See `message`."
function check_gradient(fun, solver::Solver, x)
    closure, variable = Closure(fun, nothing), Ref{Csize_t}(0)
    callback = @cfunction(call_closure, Int32, (Csize_t, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cdouble}, Ptr{Cvoid}))
    check(solver, bgs_set_objective_combined(solver, callback, pointer_from_objref(closure)))
    point = doubles(x, solver.n, "x")
    code = GC.@preserve closure disable_sigint(() -> bgs_check_gradient(solver, point, variable))
    closure.thrown === nothing || throw(closure.thrown)
    return check(solver, code) == BGS_OK ? nothing : Int(variable[]) + 1
end

"A checkpoint as bytes, or written atomically to a file."
function save(solver::Solver)::Vector{UInt8}
    bytes = Ref{Csize_t}(0)
    check(solver, bgs_save(solver, C_NULL, 0, bytes))
    buffer = zeros(UInt8, Int(bytes[]))
    check(solver, bgs_save(solver, buffer, length(buffer), bytes))
    return buffer
end
save(solver::Solver, path::AbstractString) = check(solver, bgs_save_file(solver, String(path)))

"Replaces the state by a checkpoint's. `resume!` then goes on with its run."
restore!(solver::Solver, buffer::Vector{UInt8}) = check(solver, bgs_restore(solver, buffer, length(buffer)))
restore!(solver::Solver, path::AbstractString) = check(solver, bgs_restore_file(solver, String(path)))

# A copy gets a handle of its own, by way of a checkpoint.
function from_checkpoint(n::Int, bytes::Vector{UInt8})::Solver
    solver = Solver(n)
    restore!(solver, bytes)
    return solver
end

Base.deepcopy_internal(solver::Solver, seen::IdDict) = get!(() -> from_checkpoint(solver.n, save(solver)), seen, solver)

function Serialization.serialize(stream::Serialization.AbstractSerializer, solver::Solver)
    Serialization.serialize_type(stream, Solver)
    Serialization.serialize(stream, solver.n)
    Serialization.serialize(stream, save(solver))
end

function Serialization.deserialize(stream::Serialization.AbstractSerializer, ::Type{Solver})
    n = Serialization.deserialize(stream)
    return from_checkpoint(n, Serialization.deserialize(stream))
end

end
