; Is there a line above x^2 on [0, 2] that is below 1.9 at x = 1? No: the chord is at 2 there.
(declare-const a Real)
(declare-const b Real)
(assert (forall ((x Real)) (=> (<= 0 x 2) (>= (+ (* a x) b) (* x x)))))
(assert (< (+ a b) 1.9))
(check-sat)
