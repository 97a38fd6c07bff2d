; The values of (a + b + c)^2 / (ab + bc + ca) over the triangles with sides a, b and c = 1.
(declare-const m Real)
(assert (exists ((a Real) (b Real))
  (and (< a (+ b 1)) (< b (+ a 1)) (< 1 (+ a b))
       (= (* m (+ (* a b) a b)) (* (+ a b 1) (+ a b 1))))))
