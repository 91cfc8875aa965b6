# Replicas of rpcgate in front of other services. Replace the image name and the upstreams, and create the token:
#   kubectl create secret generic rpcgate --from-literal=token="$(openssl rand -hex 32)"
apiVersion: v1
kind: ConfigMap
metadata:
  name: rpcgate
data:
  rpcgate.yaml: |
    listeners:
      - url: http://0.0.0.0:8080
        auth: {bearer: ["${TOKEN}"]}
    upstreams:
      books: {dialect: jsonrpc, url: "http://books/jsonrpc"}
    routes:
      - {match: "book.*", upstream: books}
    limits: {drain_timeout: 20s}
    log: {format: json}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: rpcgate
spec:
  # The autoscaler sets the number of replicas.
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  selector:
    matchLabels: { app: rpcgate }
  template:
    metadata:
      labels: { app: rpcgate }
    spec:
      # Longer than the preStop pause and 1.8 times drain_timeout together.
      terminationGracePeriodSeconds: 50
      containers:
        - name: rpcgate
          image: registry.example/rpcgate:0.1.0
          ports:
            - { name: rpc, containerPort: 8080 }
          env:
            - name: TOKEN
              valueFrom:
                secretKeyRef: { name: rpcgate, key: token }
          volumeMounts:
            - { name: config, mountPath: /etc/rpcgate, readOnly: true }
          livenessProbe:
            httpGet: { path: /healthz, port: rpc }
          # /readyz fails while any upstream is down. With several upstreams, probe /healthz instead, so that the
          # loss of one does not take every replica out of service.
          readinessProbe:
            httpGet: { path: /readyz, port: rpc }
            periodSeconds: 2
          lifecycle:
            # Calls keep arriving until every node has learnt that the pod is going. SIGTERM follows this pause.
            preStop:
              exec: { command: [sleep, "5"] }
          resources:
            requests: { cpu: 250m, memory: 64Mi }
            limits: { memory: 512Mi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
      volumes:
        - name: config
          configMap: { name: rpcgate }
---
apiVersion: v1
kind: Service
metadata:
  name: rpcgate
spec:
  selector: { app: rpcgate }
  ports:
    - { name: rpc, port: 80, targetPort: rpc }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: rpcgate
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: rpcgate }
  minReplicas: 3
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: { type: Utilization, averageUtilization: 70 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rpcgate
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: rpcgate }
