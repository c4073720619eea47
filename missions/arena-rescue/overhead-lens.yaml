# The lens of an invented camera, as ROS writes it. For a real one, run `helmtree calibrate camera` on chessboard shots.
image_width: 800
image_height: 600
camera_name: overhead
camera_matrix:
  rows: 3
  cols: 3
  data: [1050.0, 0, 404.0, 0, 1050.0, 297.0, 0, 0, 1]
distortion_model: plumb_bob
distortion_coefficients:
  rows: 1
  cols: 5
  data: [-0.22, 0.05, 0.001, -0.001, 0]
