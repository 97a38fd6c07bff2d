; A template problem. For which gains k and radii r does the step x' = x/2 + k x + w keep x in [-r, r],
; whatever the disturbance w in [-1, 1]?
(declare-const k Real)
(declare-const r Real)
(assert (> r 0))
(assert (forall ((x Real) (w Real))
  (=> (and (<= (- r) x r) (<= (- 1) w 1))
      (<= (- r) (+ (/ x 2) (* k x) w) r))))
(check-sat)
