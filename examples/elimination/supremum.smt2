; The least upper bound of the numbers whose square is below 2.
(declare-const s Real)
(assert (forall ((x Real)) (=> (< (* x x) 2) (<= x s))))
(assert (forall ((t Real)) (=> (< t s) (exists ((x Real)) (and (< (* x x) 2) (> x t))))))
(check-sat)
(get-model)
