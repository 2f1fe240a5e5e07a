! The distance to a corner, whose last variable is added later. Each cut carries the whole gradient as its primal.
program mip
  use bgs
  implicit none
  type(bgs_solver) :: solver, sibling
  call exercise()
  call solver%destroy()
  call sibling%destroy()
  print '(a)', 'passed'
contains
  subroutine exercise()
    type(bgs_cut), allocatable :: cuts(:), copies(:)
    type(bgs_cut) :: floor(1)
    real(c_double), allocatable :: slopes(:, :)
    integer :: status, k
    call solver%create(2, status)
    call solver%set_components(1, [3], status)
    call solver%start([0d0, 0d0], status)
    call check(abs(least(solver) - 3) < 1d-5, 'two variables')
    call solver%get_cuts(cuts, status)
    slopes = reshape([(0d0, cuts(k)%primal(3), k=1, size(cuts))], [2, size(cuts)])
    call solver%add_variables(slopes(:, 2:), status)
    call check(status == BGS_ERROR_INVALID_ARGUMENT .and. solver%n == 2, 'a cut without slopes')
    call solver%add_variables(slopes, status, lower=[0d0, 0d0], linear=[1d0, 0d0], dropped=cuts%weight <= 0)
    call solver%remove_variables([3], status)
    call solver%resume(status)
    call check(least(solver) < 1d-5 .and. solver%n == 3, 'three variables')

    call solver%get_cuts(cuts, status)
    call sibling%create(3, status)
    call sibling%give_cuts(floor, status)
    call sibling%get_cuts(copies, status)
    call check(size(copies) == 1 .and. all(copies(1)%components == 1), 'a floor')
    call sibling%create(3, status)
    call sibling%set_components(1, [3], status)
    call sibling%give_cuts(cuts, status)
    call sibling%get_cuts(copies, status)
    call check(size(copies) == size(cuts) .and. all(copies(2)%indices == cuts(2)%indices), 'the same cuts')
    call sibling%start([0d0, 0d0, 0d0], status)
    call check(least(sibling) < 1d-5 .and. abs(sum(cuts%weight) - 1) < 1d-9, 'given cuts')
  end subroutine

  real(c_double) function least(run)
    type(bgs_solver), intent(inout) :: run
    real(c_double) :: x(3), signs(3)
    integer :: status
    x = 0
    do
      call run%next_task(x(:run%n), status)
      if (status /= BGS_RUNNING) exit
      signs = sign(1d0, x - [1, -2, 3])
      call run%add_cut(sum(abs(x - [1, -2, 3])), signs(:run%n), status, primal=signs)
    end do
    call check(status == BGS_OK, run%message())
    least = sum(abs(x - [1, -2, 3]))
  end function

  subroutine check(condition, what)
    logical, intent(in) :: condition
    character(*), intent(in) :: what
    if (.not. condition) print *, 'failed: ', what
  end subroutine
end program
