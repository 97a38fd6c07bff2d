; The loop `while x >= 1: x -= y` ends from every start with 1 <= y <= 2.
; Find an invariant a*y + b >= 0 and a ranking function c*x + d that show it.
(declare-const a Real)
(declare-const b Real)
(declare-const c Real)
(declare-const d Real)
(define-fun invariant ((y Real)) Bool (>= (+ (* a y) b) 0))
(define-fun rank ((x Real)) Real (+ (* c x) d))
(assert (forall ((y Real)) (=> (<= 1 y 2) (invariant y))))
(assert (forall ((x Real) (y Real))
  (=> (and (>= x 1) (invariant y))
      (and (>= (rank x) 0) (<= (rank (- x y)) (- (rank x) 1))))))
(check-sat)
(get-model)
