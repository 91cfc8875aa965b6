# rpcgate beside an application that speaks JSON-RPC on the pod's loopback. Callers reach it in any dialect.
# Replace both image names with your own.
apiVersion: v1
kind: ConfigMap
metadata:
  name: books-rpcgate
data:
  rpcgate.yaml: |
    listeners:
      - url: http://0.0.0.0:8080
    upstreams:
      app: {dialect: jsonrpc, url: "http://127.0.0.1:3000/"}
    routes:
      - {match: "*", upstream: app}
    log: {format: json}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: books
spec:
  selector:
    matchLabels: { app: books }
  template:
    metadata:
      labels: { app: books }
    spec:
      terminationGracePeriodSeconds: 30
      containers:
        - name: app
          image: registry.example/books:1.0
          lifecycle:
            # The application must outlive the gateway's own pause and drain.
            preStop:
              exec: { command: [sleep, "23"] }
        - name: rpcgate
          image: registry.example/rpcgate:0.1.0
          ports:
            - { name: rpc, containerPort: 8080 }
          volumeMounts:
            - { name: config, mountPath: /etc/rpcgate, readOnly: true }
          livenessProbe:
            httpGet: { path: /healthz, port: rpc }
          readinessProbe:
            httpGet: { path: /readyz, port: rpc }
            periodSeconds: 2
          lifecycle:
            preStop:
              exec: { command: [sleep, "5"] }
          resources:
            requests: { cpu: 50m, memory: 32Mi }
            limits: { memory: 256Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
      volumes:
        - name: config
          configMap: { name: books-rpcgate }
---
apiVersion: v1
kind: Service
metadata:
  name: books
spec:
  selector: { app: books }
  ports:
    - { name: rpc, port: 80, targetPort: rpc }
