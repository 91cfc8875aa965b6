rpcgate_layer(codec rpcgate_core)
