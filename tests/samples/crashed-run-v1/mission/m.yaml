helmtree: 1
vehicles: {odin: {model: twin-boat, start: {at: [0, 0], heading: 90, armed: true}}}
tree: [log: out, go_to: [20, 0], log: back]
