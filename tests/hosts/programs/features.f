C     Compiled with traps on. The library meets infinities and NaNs
C     here, and must neither trap nor leave a flag raised.
      PROGRAM FEAT
      USE, INTRINSIC :: IEEE_EXCEPTIONS
      INCLUDE 'bgs.inc'
      INTEGER*8 H
      INTEGER INFO, IW(1), K, NEEDS, IFLAG, M
      DOUBLE PRECISION X(2), F, G(2), RW(1), LO(2), UP(2), CALLS(1)
      CHARACTER*200 TEXT
      CHARACTER*12 METHOD(2)
      LOGICAL*4 RAISED(3), HALTS(3)
      EXTERNAL FUN
      DATA METHOD /'PAPER', 'ADAPTIVE'/
      CALL BGSNEW(H, 0, INFO)
      CALL BGSOPI(H, 'SEED', 1, INFO)
      IF (H .NE. 0 .OR. INFO .NE. BGS_ERROR_NULL_POINTER) STOP 1
      CALL BGSNEW(H, 2, INFO)
      CALL BGSOPR(H, 'TOLERENCE   ', 1D-6, INFO)
      CALL BGSMSG(H, TEXT)
      IF (INDEX(TEXT, '"tolerance"') .EQ. 0) STOP 2
      DO 20 M = 1, 2
         CALL BGSOPT(H, 'METHOD', METHOD(M), INFO)
         DO 10 K = -200, 200, 100
            X(1) = 5
            X(2) = 4
            IW(1) = 0
            RW(1) = 10D0**K
            CALL BGSMIN(H, 2, X, F, FUN, IW, RW, INFO)
            IF (INFO .LT. 0 .OR. (K .EQ. 0 .AND. INFO .NE. 0)) STOP 3
            CALL BGSGET(H, 'EVALUATIONS', 1, CALLS, INFO)
            IF (NINT(CALLS(1)) .NE. IW(1)) STOP 4
   10    CONTINUE
   20 CONTINUE
C     Reverse communication, with bounds.
      LO(1) = 2
      LO(2) = -HUGE(F)
      UP(1) = HUGE(F)
      UP(2) = HUGE(F)
      RW(1) = 1
      CALL BGSBND(H, 2, LO, UP, INFO)
      CALL BGSBEG(H, 2, X, INFO)
   30 CALL BGSASK(H, 2, X, K, NEEDS, INFO)
      IF (INFO .EQ. BGS_RUNNING) THEN
         IFLAG = BGS_CONTINUE
         CALL FUN(2, X, F, G, IFLAG, IW, RW)
         CALL BGSTEL(H, 2, F, G, IFLAG, INFO)
         GO TO 30
      END IF
      IF (INFO .NE. BGS_OK .OR. ABS(X(1) - 2) .GT. 1D-5) STOP 5
      X(1) = 5
      IW(1) = 0
      CALL BGSCHK(H, 2, X, FUN, IW, RW, K, INFO)
      IF (INFO .NE. BGS_OK .OR. K .NE. 0 .OR. IW(1) .NE. 10) STOP 8
C     Task by task: minimises X1 + X2 over X1 >= 3, by a feasibility
C     cut, and X2**2 <= 4, by a nonlinear constraint.
      G(1) = 1
      G(2) = 1
      CALL BGSLIN(H, 2, G, INFO)
      CALL BGSNLC(H, 1, INFO)
      CALL BGSBEG(H, 2, X, INFO)
      CALL BGSTAK(H, M, 2, X, K, INFO)
      CALL BGSREL(H, INFO)
   40 CALL BGSTAK(H, M, 2, X, K, INFO)
      IF (M .GT. 0) THEN
         CALL BGSSEL(H, M, INFO)
         CALL BGSLIM(H, F, G(2), INFO)
         IF (INFO .NE. BGS_OK .OR. G(2) .LT. 0) STOP 9
         IW(1) = K
         G(1) = 0
         IF (K .EQ. 2) THEN
            G(1) = 2*X(2)
            CALL BGSCUT(H, X(2)**2 - 4, 1, IW, G, 0, RW, INFO)
         ELSE IF (X(1) .LT. 3 - 1D-9) THEN
            G(1) = -1
            CALL BGSFEA(H, 3 - X(1), 1, IW, G, 0, RW, INFO)
         ELSE
            CALL BGSCUT(H, 0D0, 1, IW, G, 0, RW, INFO)
         END IF
         CALL BGSFIN(H, BGS_CONTINUE, INFO)
         GO TO 40
      END IF
      IF (INFO .NE. BGS_OK .OR. ABS(X(1) + X(2) - 1) .GT. 1D-5) STOP 10
      CALL BGSDEL(H)
      CALL BULK
      CALL IEEE_GET_FLAG(IEEE_USUAL, RAISED)
      CALL IEEE_GET_HALTING_MODE(IEEE_USUAL, HALTS)
      IF (ANY(RAISED) .OR. H .NE. 0) STOP 6
      IF (ANY(HALTS) .AND. .NOT. ALL(HALTS)) STOP 7
      WRITE (*, '(A)') 'passed'
      END

      SUBROUTINE FUN(N, X, F, G, IFLAG, IW, RW)
      INCLUDE 'bgs.inc'
      INTEGER N, IFLAG, IW(*)
      DOUBLE PRECISION X(N), F, G(N), RW(*)
      IW(1) = IW(1) + 1
      IF (X(1) .LT. 0 .OR. ABS(X(1)) + ABS(X(2)) .GT. 1D50) THEN
         IFLAG = BGS_UNDEFINED
      ELSE
         F = RW(1)*(ABS(X(1) - 1) + ABS(X(2)))
         G(1) = SIGN(RW(1), X(1) - 1)
         G(2) = SIGN(RW(1), X(2))
      END IF
      END

C     A sum that is answered at once, interrupted, and moved in a buffer.
      SUBROUTINE BULK
      INCLUDE 'bgs.inc'
      INTEGER*8 H
      INTEGER*1 BUF(100000)
      INTEGER INFO, K, NEEDS, LENGTH, MOVES, I, IOTA(3), NONE(2)
      DOUBLE PRECISION X(2), F(2), G(2)
      SAVE BUF
      DATA X /5D0, -7D0/, IOTA /1, 2, 3/, NONE /0, 0/, MOVES /0/
      CALL BGSNEW(H, 2, INFO)
      CALL BGSCMP(H, 2, NONE, INFO)
      CALL BGSBEG(H, 2, X, INFO)
      CALL BGSINT(H, INFO)
   10 CALL BGSASK(H, 2, X, K, NEEDS, INFO)
      IF (INFO .EQ. BGS_RUNNING) THEN
         IF (K .NE. 1) STOP 11
         DO 20 I = 1, 2
            F(I) = ABS(X(I) - I)
            G(I) = SIGN(1D0, X(I) - I)
   20    CONTINUE
         CALL BGSALL(H, 2, F, IOTA, IOTA, G, 0, G, INFO)
         GO TO 10
      ELSE IF (INFO .EQ. BGS_STOPPED) THEN
         MOVES = MOVES + 1
         CALL BGSPAK(H, 1, BUF, LENGTH, INFO)
         IF (INFO .GE. 0 .OR. LENGTH .LE. 1 .OR. MOVES .GT. 1) STOP 12
         CALL BGSPAK(H, 100000, BUF, LENGTH, INFO)
         CALL BGSDEL(H)
         CALL BGSNEW(H, 2, INFO)
         CALL BGSUPK(H, LENGTH, BUF, INFO)
         CALL BGSRSM(H, INFO)
         GO TO 10
      END IF
      IF (INFO .NE. BGS_OK .OR. MOVES .NE. 1) STOP 13
      IF (ABS(X(1) - 1) + ABS(X(2) - 2) .GT. 1D-5) STOP 14
      CALL BGSDEL(H)
      END
