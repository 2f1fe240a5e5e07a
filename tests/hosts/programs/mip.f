C     F is |X(1) + X(2) - 3|. X(2) comes later, and X(1) is at most 1.
      PROGRAM MIP
      INCLUDE 'bgs.inc'
      INTEGER*8 H, H2
      INTEGER INFO, IW(1), SIZES(4), J, IFEAS(50), KSTART(51), K(50)
      INTEGER STARTS(51), IND(100), PSTART(51), IDROP(50), GONE(1)
      DOUBLE PRECISION X(2), F, RW(1), LO(2), UP(2), C(2), CONSTS(50)
      DOUBLE PRECISION WEIGHT(50), ENTS(100), PRIMAL(1), SLOPES(2, 50)
      EXTERNAL FUN
      DATA X /2*0D0/, LO /2*0D0/, UP /1D0, 9D0/, C /2*0D0/, GONE /2/
      CALL BGSNEW(H, 1, INFO)
      CALL BGSBND(H, 1, LO, UP, INFO)
      CALL BGSMIN(H, 1, X, F, FUN, IW, RW, INFO)
      CALL BGSCSZ(H, SIZES, INFO)
      IF (ABS(F - 2) .GT. 1D-5 .OR. SIZES(1) .GT. 50) STOP 1
      CALL BGSCRD(H, SIZES, CONSTS, WEIGHT, IFEAS, KSTART, K, STARTS,
     &            IND, ENTS, PSTART, PRIMAL, INFO)
      IF (ABS(CONSTS(1) - 3) .GT. 1D-9 .OR. K(1) .NE. 1) STOP 2
      DO 10 J = 1, SIZES(1)
         SLOPES(1, J) = 0
         SLOPES(2, J) = ENTS(STARTS(J))
         IDROP(J) = 0
   10 CONTINUE
      CALL BGSADD(H, 2, LO, UP, C, SIZES(1), SLOPES, IDROP, INFO)
      CALL BGSREM(H, 1, GONE, INFO)
      CALL BGSRSM(H, INFO)
      CALL BGSRUN(H, 2, X, F, FUN, IW, RW, INFO)
      IF (INFO .NE. BGS_OK .OR. F .GT. 1D-5) STOP 3
      CALL BGSNEW(H2, 1, INFO)
      CALL BGSCGV(H2, SIZES(1), CONSTS, WEIGHT, IFEAS, KSTART, K,
     &            STARTS, IND, ENTS, PSTART, PRIMAL, INFO)
      J = SIZES(1)
      CALL BGSCSZ(H2, SIZES, INFO)
      IF (SIZES(1) .NE. J) STOP 4
      CALL BGSDEL(H)
      CALL BGSDEL(H2)
      WRITE (*, '(A)') 'passed'
      END

      SUBROUTINE FUN(N, X, F, G, IFLAG, IW, RW)
      INTEGER N, IFLAG, IW(*)
      DOUBLE PRECISION X(N), F, G(N), RW(*)
      F = ABS(SUM(X) - 3)
      G = SIGN(1D0, SUM(X) - 3)
      END
