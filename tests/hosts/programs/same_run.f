      PROGRAM SAME
      INTEGER*8 H
      INTEGER INFO, IW(1)
      DOUBLE PRECISION X(2), F, RW(1)
      EXTERNAL FUN
      DATA X /9D0, -4D0/, RW /3D0/
      CALL BGSNEW(H, 2, INFO)
      CALL BGSOPI(H, 'SEED    ', 7, INFO)
      CALL BGSOPT(H, 'BATCH_SIZE  ', '5   ', INFO)
      CALL BGSMIN(H, 2, X, F, FUN, IW, RW, INFO)
      CALL BGSDEL(H)
      IF (INFO .NE. 0) STOP 1
      END

      SUBROUTINE FUN(N, X, F, G, IFLAG, IW, RW)
      INTEGER N, IFLAG, IW(*)
      DOUBLE PRECISION X(N), F, G(N), RW(*)
      WRITE (*, '(1P2E26.17E3)') X
      F = ABS(X(1) - X(2)) + (X(2) - RW(1))*(X(2) - RW(1))
      G(1) = 1
      IF (X(1) .LT. X(2)) G(1) = -1
      G(2) = 2*(X(2) - RW(1)) - G(1)
      END
