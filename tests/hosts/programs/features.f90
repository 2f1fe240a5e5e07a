module objectives
  use bgs
  implicit none
  real(c_double), parameter :: corner(3) = [1, -2, 3]
contains
  subroutine distance(x, f, g, code)
    real(c_double), intent(in) :: x(:)
    real(c_double), intent(out) :: f, g(:)
    integer, intent(inout) :: code
    f = sum(abs(x - corner))
    g = sign(1d0, x - corner)
  end subroutine

  subroutine wrong(x, f, g, code)
    real(c_double), intent(in) :: x(:)
    real(c_double), intent(out) :: f, g(:)
    integer, intent(inout) :: code
    call distance(x, f, g, code)
    g(2) = 2*g(2)
  end subroutine

  subroutine check(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    if (.not. condition) print *, 'failed: ', what
  end subroutine
end module

program features
  use objectives
  implicit none
  type(bgs_solver) :: solver
  real(c_double) :: x(3), f, away, primal(3), signs(3), dense(9)
  integer(c_int8_t), allocatable :: buffer(:)
  character(20) :: text
  integer :: status, k, form

  call solver%create(3, status)
  call solver%set('sead', 1, status)
  text = solver%message()
  call check(status == BGS_ERROR_UNKNOWN_NAME .and. text(:14) == 'unknown option', 'a misspelt name')
  call solver%minimize(distance, x(:2), f, status)
  text = solver%message()
  call check(status == BGS_ERROR_INVALID_ARGUMENT .and. text(:12) == 'x has size 2', 'a short x')
  call solver%check_gradient(wrong, corner, k, status)
  call check(status == BGS_CONTRADICTED .and. k == 2, 'the gradient check')

  x = 0
  call solver%set('max_evaluations', 3d0, status)
  call solver%minimize(distance, x, f, status)
  call check(status == BGS_EVALUATION_LIMIT, 'a limit')
  call solver%save_file('features.bgs  ', status)
  call solver%create(3, status)
  call solver%restore_file('features.bgs', status)
  call solver%save_buffer(buffer, status)
  call solver%create(3, status)
  call solver%restore_buffer(buffer(2:), status)
  call check(status == BGS_ERROR_BAD_CHECKPOINT, 'part of a buffer')
  call solver%restore_buffer(buffer, status)
  deallocate (buffer)
  call solver%get_option('max_evaluations', text, status)
  call solver%set('max_evaluations', '1D3', status)
  call solver%resume(status)
  call solver%run(distance, x, f, status)
  call check(status == BGS_OK .and. f < 1d-5 .and. text == '3', 'a checkpoint')

  call solver%set_components(3, [1, 1, 1], status)
  call solver%set_bounds(upper=[huge(f), huge(f), 9d0], status=status)
  call solver%set_constraints([1, 4], [1, 2, 3], [1d0, 1d0, 1d0], lower=[5d0], status=status)
  call solver%start(x, status)
  do
    call solver%next_task(x, status, k)
    if (status /= BGS_RUNNING) exit
    away = x(k) - corner(k)
    call solver%add_cut(abs(away), [sign(1d0, away)], status, indices=[k], primal=[sign(1d0, away)])
  end do
  call check(status == BGS_OK, 'a sum')
  call solver%get_real('f', f, status)
  call solver%get_vector('primal', primal, status)
  call check(abs(f - 3) < 1d-5 .and. all(abs(primal - 1) < 1d-4), 'its results')

  do form = 1, 2
    call solver%start([9d0, 9d0, 9d0], status)
    do
      call solver%next_task(x, status, k)
      if (status /= BGS_RUNNING) exit
      signs = sign(1d0, x - corner)
      dense = 0
      dense(1:9:4) = signs
      call solver%add_cuts(abs(x - corner), signs, status)
      call check(k == 1 .and. status == BGS_ERROR_INVALID_ARGUMENT, 'too few entries')
      if (form == 1) call solver%add_cuts(abs(x - corner), dense, status, primal=signs)
      if (form == 2) call solver%add_cuts(abs(x - corner), signs, status, [1, 2, 3, 4], [1, 2, 3], signs)
    end do
    call solver%best(x, f, status)
    call check(status == BGS_OK .and. abs(f - 3) < 1d-5, 'all components at once')
  end do

  call solver%create(3, status)
  call solver%start(x, status)
  call solver%interrupt(status)
  call solver%run(distance, x, f, status)
  call check(status == BGS_STOPPED, 'an interrupt')
  call solver%destroy()
  print '(a)', 'passed'
end program
