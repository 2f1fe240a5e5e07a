program same_run
  use bgs
  implicit none
  type(bgs_solver) :: solver
  real(c_double) :: x(2) = [9, -4], g(2)
  integer :: status
  call solver%create(2, status)
  call solver%set('seed', 7, status)
  call solver%set('batch_size', 5, status)
  call solver%start(x, status)
  do
    call solver%next_task(x, status)
    if (status /= BGS_RUNNING) exit
    print '(2es26.17e3)', x
    g(1) = merge(-1, 1, x(1) < x(2))
    g(2) = 2*(x(2) - 3) - g(1)
    call solver%answer(abs(x(1) - x(2)) + (x(2) - 3)*(x(2) - 3), g, BGS_CONTINUE, status)
  end do
  call solver%destroy()
  if (status /= BGS_OK) error stop 1
end program
