using BGS, Serialization, Test

const CORNER = [1.0, -2.0, 3.0]
distance(x) = (sum(abs, x .- CORNER), sign.(x .- CORNER))

@testset "BGS" begin
    @testset "gradients, differences and bounds" begin
        @test BGS.minimize(distance, zeros(3)).x ≈ CORNER atol = 1e-5
        @test BGS.minimize(x -> distance(x)[1], zeros(3); gradients = :forward).x ≈ CORNER atol = 1e-4
        bounded = BGS.minimize(distance, zeros(3); lower = 0)
        @test bounded.converged
        @test bounded.f ≈ 2 atol = 1e-5
    end

    @testset "errors come out intact" begin
        @test_throws DomainError BGS.minimize(x -> throw(DomainError(x)), zeros(3))
        @test_throws BGS.Error BGS.Solver(3; tolerence = 1e-3)
        @test_throws DimensionMismatch BGS.minimize(x -> (0.0, [1.0]), zeros(3))
    end

    @testset "a sum under a constraint" begin
        solver = BGS.Solver(3)
        BGS.set_components!(solver, 3)
        BGS.set_constraints!(solver, ones(1, 3), 5, 5)
        BGS.start!(solver, zeros(3))
        while BGS.status(solver) == BGS.BGS_RUNNING
            jobs = BGS.ask!(solver)
            for job in jobs
                away = job.x[job.component] - CORNER[job.component]
                BGS.add_cut!(solver, job, abs(away), [sign(away)]; indices = [job.component])
            end
            BGS.tell!(solver, jobs)
        end
        @test BGS.result(solver, :f) ≈ 3 atol = 1e-5
    end

    @testset "a checkpoint resumes the same run" begin
        paused, copied = BGS.minimize(distance, zeros(3); max_evaluations = 3), BGS.Solver(3)
        BGS.restore!(copied, BGS.save(paused.solver))
        BGS.resume!(BGS.set!(copied; max_evaluations = 1000))
        @test BGS.run!(distance, copied) == BGS.BGS_OK
        @test BGS.result_vector(copied, :x) == BGS.minimize(distance, zeros(3)).x
    end

    @testset "copies have handles of their own" begin
        original, stream = BGS.minimize(distance, zeros(3)), IOBuffer()
        serialize(stream, original)
        for copied in (deepcopy(original), deserialize(seekstart(stream)))
            GC.gc()
            @test copied.solver.handle != original.solver.handle
            @test BGS.result_vector(copied.solver, :x) == original.x
        end
    end

    @testset "all components at once, and feasibility cuts by ticket" begin
        solver = BGS.Solver(3)
        BGS.set_components!(solver, 3)
        BGS.start!(solver, zeros(3))
        while (jobs = BGS.ask!(solver); !isempty(jobs))
            aways = [job.x[job.component] - CORNER[job.component] for job in jobs]
            G = [i == jobs[k].component ? sign(aways[k]) : 0.0 for i in 1:3, k in eachindex(jobs)]
            BGS.add_cuts!(solver, abs.(aways), G)
            BGS.tell!(solver, jobs)
        end
        @test BGS.result(solver, :f) < 1e-5
        BGS.set_components!(solver, 1)
        BGS.set_linear!(solver, [0.5, 0, 0])
        BGS.start!(solver, fill(5.0, 3))
        while (job = BGS.take_job!(solver)) !== nothing
            if job.x[3] > 2 + 1e-9
                BGS.add_feasibility_cut!(solver, job, job.x[3] - 2, [1.0]; indices = [3])
            else
                BGS.add_cut!(solver, job, distance(job.x)...)
            end
            BGS.finish!(solver, job)
        end
        @test BGS.result(solver, :f) ≈ 1.5 atol = 1e-5
    end

    @testset "an interrupt" begin
        solver = BGS.Solver(3)
        BGS.start!(solver, zeros(3))
        BGS.interrupt!(solver)
        @test BGS.run!(distance, solver) == BGS.BGS_STOPPED
        BGS.resume!(solver)
        @test BGS.run!(distance, solver) == BGS.BGS_OK
    end

    @testset "cuts and variables" begin
        total(x) = (abs(sum(x) - 3), fill(sum(x) < 3 ? -1.0 : 1.0, length(x)))
        solver = BGS.minimize(total, [0.0]; lower = 0, upper = 1).solver
        BGS.add_variables!(cut -> [0, cut.gradient[1]], solver, 2; lower = 0)
        BGS.resume!(BGS.remove_variables!(solver, [2]))
        @test BGS.run!(total, solver) == BGS.BGS_OK && BGS.result(solver, :f) < 1e-5
        sibling = BGS.Solver(2)
        BGS.add_cuts!(sibling, [BGS.cuts(solver); BGS.Cut(constant = 0)])
        BGS.start!(sibling, zeros(2))
        @test BGS.run!(total, sibling) == BGS.BGS_OK && BGS.is_proven(sibling)
        @test_throws BGS.Error BGS.add_cuts!(sibling, [BGS.Cut(constant = NaN)])
    end

    @testset "the gradient check" begin
        @test BGS.check_gradient(distance, BGS.Solver(3), CORNER) === nothing
        @test BGS.check_gradient(x -> (distance(x)[1], distance(x)[2] .* [1, 2, 1]), BGS.Solver(3), zeros(3)) == 2
    end
end
